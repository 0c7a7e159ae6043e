"""Co-non-linearity: relations that a common non-linearity leaves out (Hungnes 2012).

Numbers of equations, sections and tables in this folder are that paper's. Its model (2) is ::

    Δy(t) = ξη'X(t) + Ψy(t-1) + Σ Γ(i)Δy(t-i) + Φd(t) + ε(t)

for non-linear terms X. The cofeatures ξ⊥ remove those terms, and the relations υ span Ψ'ξ⊥.
"""
