"""The estimators behave as scikit-learn's own."""
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import conftest  # noqa: F401
from wbary import InputError
from wbary.sklearn import Align, Embedding, KMeans


def reloaded(estimator):
    return pickle.loads(pickle.dumps(estimator))


def marks(count):
    """Flattened pictures of one pixel, on the left or on the right."""
    random, sides = np.random.RandomState(0), np.arange(count) % 2
    stack = np.zeros((count, 4, 12))
    rows, columns = random.randint(0, 4, count), random.randint(0, 3, count) + 9 * sides
    stack[np.arange(count), rows, columns] = 1
    return stack.reshape(count, -1), sides


@pytest.mark.parametrize("form", ["frame", "array", "objects"])
def test_align_takes_out_a_batch_effect_that_hides_the_classes(form):
    random = np.random.RandomState(0)
    batch, y = np.arange(240) // 2 % 3, np.arange(240) % 2
    X = np.c_[random.randn(240, 2) / 6 + (y + 5 * batch)[:, None], batch]
    plain = cross_val_score(LogisticRegression(), X[:, :2], y, cv=3).mean()
    if form != "array":
        X = pd.DataFrame(X, columns=["a", "b", "site"]).astype({"site": str})
    X = X.to_numpy() if form == "objects" else X
    model = make_pipeline(Align("site" if form == "frame" else -1), LogisticRegression())
    assert plain < .8 and cross_val_score(model, X, y, cv=3, error_score="raise").mean() > .98
    fitted = clone(model[0]).fit(X)
    assert np.allclose(reloaded(fitted).transform(X), model[0].fit_transform(X))
    assert len(fitted.get_feature_names_out()) == 2
    with pytest.raises(InputError, match="columns"):
        fitted.transform(np.ones((3, 5)))


@pytest.mark.parametrize("points", [False, True])
def test_an_embedding_treats_new_measures_as_it_did_its_own(points):
    X, sides = marks(24)
    if points:
        X = np.random.RandomState(0).rand(24, 5, 2) + sides[:, None, None]
    model = make_pipeline(Embedding(shape=(4, 12), points=points), PCA(2), LogisticRegression(C=99))
    assert cross_val_score(model, X, sides, cv=2, error_score="raise").mean() == 1
    own = model[0].fit_transform(X)
    assert np.allclose(reloaded(model[0]).transform(X), own, 0, 1e-5)


def test_kmeans_predicts_its_own_labels():
    X, sides = marks(24)
    model = KMeans(2, shape=(4, 12))
    with pytest.raises(NotFittedError):
        model.predict(X)
    labels = make_pipeline(clone(model)).fit_predict(X)
    assert len(set(zip(labels, sides))) == 2
    assert np.array_equal(reloaded(model.fit(X)).predict(X[:1]), labels[:1])
    assert model.cluster_centers_.shape == (2, 4, 12)
