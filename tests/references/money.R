# The commands of docs/other_programs.rst, in urca. Run by other_programs.py.
library(urca)
money <- read.csv("money.csv")
fit <- ca.jo(money, type = "trace", ecdet = "const", K = 2, season = 4, spec = "transitory")
H <- cbind(c(1, -1, 0, 0, 0), c(0, 0, 1, -1, 0), c(0, 0, 0, 0, 1))
on_beta <- blrtest(fit, H, r = 1)
on_alpha <- alrtest(fit, diag(4)[, 1:2], r = 1)
equation <- summary(cajorls(fit, r = 1)$rlm)[[1]]$coefficients
drift <- ca.jo(money, type = "trace", ecdet = "none", K = 2, season = 4, spec = "transitory")
cat(
  fit@teststat[4], NA, fit@cval[4, 2], drift@cval[4, 2], fit@V[3, 1], NA, equation["ect1", 1:2],
  on_beta@teststat, on_beta@pval[1], on_alpha@teststat, "\n"
)
