# Likelihood ratios from cancor, and Johansen's statistics from urca. Run by make.py.
library(urca)
options(digits = 15)

partial <- function(x, z) if (ncol(z)) qr.resid(qr(z), x) else x
canonical <- function(x, y, z) cancor(partial(x, z), partial(y, z), xcenter = FALSE, ycenter = FALSE)

# The likelihood ratios for 1, ..., n combinations of y that x does not explain.
ratios <- function(x, y, z) {
  correlations <- c(canonical(x, y, z)$cor, rep(0, ncol(y)))[seq_len(ncol(y))]
  cumsum(-nrow(y) * log(1 - rev(correlations)^2))
}

design <- function(y, case, lags) {
  t <- (lags + 2):nrow(y)
  none <- matrix(0, length(t), 0)
  one <- matrix(1, length(t), 1)
  change <- function(lag) y[t - lag, ] - y[t - lag - 1, ]
  list(
    dy = change(0),
    lags = do.call(cbind, c(list(none), lapply(seq_len(lags), change))),
    levels = y[t - 1, ],
    inside = switch(case, ci = one, coli = cbind(t - 1), none),
    outside = switch(case, co = one, coli = one, colo = cbind(one, t), none)
  )
}

accounts <- as.matrix(read.csv("accounts.csv"))
rates <- as.matrix(read.csv("rates.csv"))
rows <- NULL
for (case in c("n", "ci", "co", "coli", "colo")) for (lags in 0:3) {
  d <- design(accounts, case, lags)
  long_run <- cbind(d$levels, d$inside)
  correction <- long_run %*% canonical(long_run, d$dy, cbind(d$outside, d$lags))$xcoef[, 1]
  strong <- ratios(cbind(d$lags, correction), d$dy, d$outside)
  weak <- if (lags) ratios(d$lags, d$dy, cbind(d$outside, correction)) else rep(0, 3)

  d <- design(rates, case, lags)
  y <- d$levels
  economy <- cbind(y^2, y[, 1] * y[, 2], y[, 1] * y[, 3], y[, 2] * y[, 3], y^3)
  conon <- ratios(economy, d$dy, cbind(d$outside, d$lags, y, d$inside))
  rows <- rbind(rows, data.frame(case, lags, n_vectors = 1:3, strong, weak, conon))
}
write.csv(rows, "cancor.csv", row.names = FALSE)

# urca covers three of the cases, and needs a lagged difference.
rows <- NULL
for (case in c("co", "ci", "coli")) for (lags in 1:3) {
  test <- function(type) {
    ecdet <- switch(case, co = "none", ci = "const", coli = "trend")
    rev(ca.jo(accounts, type = type, ecdet = ecdet, K = lags + 1, spec = "transitory")@teststat)
  }
  rows <- rbind(rows, data.frame(case, lags, rank = 0:2, trace = test("trace"), max = test("eigen")))
}
write.csv(rows, "urca.csv", row.names = FALSE)
