"""Version 3 of the file format: every kind of object that a file may hold, and its parts.

This table is the format, and the classes follow it. `storable` refuses a class whose fields differ
from it. To change a released line, raise `FORMAT_VERSION` and add a step to `migrations`.

A model is stored as its constructor's arguments, each at the value that it resolved to. A fit adds
its estimate, and settings that hold the outcome (kind "verdict") of each test that was run under
them, by its key (kind "question"). The `variant` of a key is:

========================  ============  ===================================================
model                     `test`        `variant`
========================  ============  ===================================================
CommonCycleVECM           "rank"        the statistic's name, whether robust, whether joint
CommonCycleVECM           "coint_rank"  empty, or the lags if they are not the model's
CoNonLinearVECM           "rank"        empty
CoNonLinearVECM           "coint_rank"  the number of relations
TransitionResults         "linearity"   empty
TransitionResults         "profile"     the process, "fitted" or "central"
either VECM               "profile"     a named parameter, and its estimate
NonparamCotrend           "rank"        the bandwidth
InducedOrderCoint         "rank"        the weights that H fixes, if any
========================  ============  ===================================================
"""

FORMAT_VERSION = 3

_MODEL = "endog exog dates missing formula"
_VECM = f"{_MODEL} k_ar_diff deterministic seasons first_season weights"
_LONG_RUN = "coint_rank rank_choice beta alpha weakly_exogenous"
_ESTIMATE = "space rows restriction values rows_are_named count_is_chosen"
_RELATIONS = "beta beta_rows alpha long_run_values"
_RESULTS = "model estimate settings new_rows"
_SEQUENCE = "title outcomes choice signif sentences"
_TEST = "title null outcome signif sentences"
_OUTCOME = "statistic df critical_value pvalue pvalue_asymptotic"
_TRANSITION = "slope location converged candidates preferred_rows rows_are_named"
_RESPONSES = "results horizon settings identification order bands"

KINDS = {
    kind: frozenset(parts.split())
    for kind, parts in {
        "CommonCycleVECM": f"{_VECM} exog_coint conditioning {_LONG_RUN} form delay",
        "CoNonLinearVECM": f"{_VECM} nonlinear transition function_values",
        "NonparamCotrend": f"{_MODEL} trend bandwidth",
        "InducedOrderCoint": f"{_MODEL} statistic drift",
        "VECM": "engine",
        "VECMResults": "model engine inference",
        "vecm_responses": "results engine",
        "rows": "inputs dates formula missing unused n_before",
        "backtest": "table errors forecasts ranks outline signif notes",
        "outline": "model features restrictions counts chosen details",
        "forecast_comparison": "table gains models signif notes",
        "calendar": "periods week",
        "rank_choice": "rank source is_by_test",
        "CommonCycleResults": f"{_RESULTS} use_t",
        "CoNonLinearResults": f"{_RESULTS} use_t",
        "CotrendResults": _RESULTS,
        "InducedOrderResults": _RESULTS,
        "estimate": _ESTIMATE,
        "cycles_estimate": f"{_ESTIMATE} {_RELATIONS} joint iterations converged",
        "conon_estimate": f"{_ESTIMATE} coefs cofeatures",
        "cotrend_estimate": f"{_ESTIMATE} estimator",
        "hypothesis": "rows fixed free parameters",
        "restriction": "stated n_vectors held df",
        "settings": "inference reps seed signif n_jobs progress outcomes",
        "question": "test count variant",
        "verdict": f"{_OUTCOME} draws notes extra vanished",
        "conclusion": "text",
        "caution": "text",
        "rank_test": f"{_SEQUENCE} n_series counts_common",
        "coint_rank_test": _SEQUENCE,
        "matrix_rank_test": _SEQUENCE,
        "hypothesis_test": _TEST,
        "stability_test": f"{_TEST} path exog_coint",
        "recursive": "beta stderr_beta trace critical_values signif drops_vectors",
        "influence": "n_vectors statistic table in_turn null",
        "restriction_test": f"{_TEST} restricted subject",
        "transition": f"{_TRANSITION} model problems search settings restriction "
        "has_asymptotic_summary count_is_chosen new_rows",
        "transition_search": "trim location threshold",
        "generalized_responses": "shock regime results by_regime settings bands",
        "decomposition": "permanent transitory cycles loadings cautions assumption",
        "forecast": "predicted_mean se_mean history paths cautions notes",
        "impulse_responses": f"{_RESPONSES} orth",
        "variance_decomposition": _RESPONSES,
        "attractor": "data weights settings",
        "model_selection": "table model",
        "implied_vecm": "alpha beta gamma impact vectors rank",
        "dsge_solution": "D1 Da De Phi_e rho_a names stationary technology",
    }.items()
}
