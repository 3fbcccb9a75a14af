"""Written by scripts/fit_nrel5mw_aeroelastic.py: a fit to runs of OpenFAST 5.0.0."""

FITTED = {
    "mt": 406000.0,
    "kb": 302600.0,
    "cb": 28030.0,
    "kv": 0.981,
    "kL": 0.216,
    "ku": 0.1541,
    "kw": 0.7208,
    "kd": 0.009631,
    "kn": 0.936,
    "cn": 0.07918,
    "Tn": 0.2602,
    "Fg": 41850.0,
    "At": 192.5,
    "rF": 39.78,
    "rb": 2.003,
    "Jc": 766100.0,
}
