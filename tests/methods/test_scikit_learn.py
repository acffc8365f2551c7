"""Estimators in the hands of the real scikit-learn."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone, is_regressor
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, cross_val_score
from sklearn.neighbors import KNeighborsRegressor

from beamrecon import InputError, Knn, Kriging
from beamrecon.core.catalogue import choices, method_class

FOLDS = KFold(3, shuffle=True, random_state=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", choices("method"))
def test_every_method_is_cloned_and_cross_validated(street, name):
    survey, estimator = street[0], method_class(name)(floor_db=-100)
    assert is_regressor(estimator)
    assert clone(estimator).get_params() == estimator.get_params()
    scores = cross_val_score(
        estimator, survey.xy, survey.power_db, cv=FOLDS, params={"site": survey.site}
    )
    assert scores.mean() > 0.2


@pytest.mark.parametrize("beams", [slice(None), 9])
def test_a_grid_search_agrees_with_scikit_learns_own_knn(street, beams):
    X, y = (
        street[0].xy + np.random.default_rng(0).normal(0, 0.01, (80, 2)),
        street[0].power_db[:, beams],
    )
    ours = GridSearchCV(Knn(), {"k": [1, 3, 9]}, cv=FOLDS).fit(X, y)
    theirs = GridSearchCV(KNeighborsRegressor(), {"n_neighbors": [1, 3, 9]}, cv=FOLDS).fit(X, y)
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"])
    assert_allclose(ours.predict(X[:5] + 1), theirs.predict(X[:5] + 1))


def test_data_frames_keep_their_order_of_columns(wide):
    X, y = wide[["y", "x"]], wide[["beam_10", "beam_2", "beam_30"]]
    expected = cross_val_predict(Knn(), wide[["x", "y"]].to_numpy(), y.to_numpy(), cv=FOLDS)
    assert_allclose(cross_val_predict(Knn(), X, y, cv=FOLDS), expected)
    fitted = Kriging().fit(X[:60], y[:60])
    assert fitted.score(X[60:], y[60:]) == pytest.approx(r2_score(y[60:], fitted.predict(X[60:])))
    assert Knn().fit(X, pd.Series(y["beam_2"])).predict(X).shape == (80,)


@pytest.mark.parametrize(("change", "words"), [({"k": 0}, "k=0"), ({"kk": 2}, "Did you mean k")])
def test_a_bad_setting_changes_nothing(change, words):
    estimator = Knn(k=5)
    with pytest.raises(InputError, match=words):
        estimator.set_params(floor_db=-60, **change)
    assert estimator == Knn(k=5)


@pytest.mark.slow
def test_scikit_learn_is_not_needed():
    program = (
        "import sys; sys.modules['sklearn'] = None; from beamrecon import Knn; "
        "X = [[0, 0], [1, 0], [0, 1]]; y = [-1, -2, -3]; "
        "print(Knn().set_params(k=1).fit(X, y).score(X, y))"
    )
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert float(printed.stdout) == pytest.approx(1), printed.stderr
