"""The papers that define the models, by the form in which a method's description cites them."""

DIGGLE = "Diggle, Menezes and Su"
GAMERMAN = "Silva and Gamerman"
MONTENEGRO = "Silva and Montenegro"
PATI = "Pati, Reich and Dunson"
SOURCES = {
    PATI: "Pati, D., Reich, B. J. and Dunson, D. B. (2011). Bayesian geostatistical modelling with informative "
    "sampling locations. Biometrika.",
    DIGGLE: "Diggle, P. J., Menezes, R. and Su, T. (2010). Geostatistical inference under preferential sampling. "
    "Applied Statistics 59, part 2.",
    GAMERMAN: "Silva, D. M. da and Gamerman, D. Exact Bayesian inference for geostatistical models under preferential "
    "sampling.",
    MONTENEGRO: "Silva, D. M. da and Montenegro, L. C. C. MCEM and SAEM algorithms for geostatistical models under "
    "preferential sampling.",
}
