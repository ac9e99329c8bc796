"""`explain` on scikit-learn's models and on dataframes, and the pictures of its result."""

import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import compose, datasets, ensemble, linear_model, pipeline, preprocessing

from algorithms.setfunctions import explain, shapley
from tests.algorithms.setfunctions.helpers import Recorder, shapley_by_formula


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "age": rng.integers(18, 80, 90).astype(np.int16),
            "income": rng.normal(50, 10, 90).astype(np.float32),
            "city": pd.Categorical(rng.choice(["Oslo", "Rome", "Lima"], 90)),
            "job": rng.choice(["cook", "pilot"], 90),
            "member": rng.random(90) < 0.5,
            "visits": pd.array(rng.integers(0, 9, 90), "Int64"),
        }
    )


@pytest.fixture(scope="module")
def model(people):
    columns = compose.make_column_transformer(
        (preprocessing.OneHotEncoder(), ["city", "job"]), remainder=preprocessing.StandardScaler()
    )
    labels = np.array(["low", "mid", "high"])[(people.age > 45) * 1 + (people.city == "Rome")]
    return pipeline.make_pipeline(columns, linear_model.LogisticRegression()).fit(people, labels)


@pytest.fixture(scope="module")
def result(people, model):
    return explain(model.predict_proba, people.iloc[0], people[1:6])


def test_a_pipeline_on_mixed_types_with_a_column_for_each_class(people, model, result):
    def game(subsets):
        rows = [
            other | {name: people[name][0] for name in people.columns[subset]}
            for subset in subsets
            for other in people[1:6].to_dict("records")
        ]
        return model.predict_proba(pd.DataFrame(rows)).reshape(-1, 5, 3).mean(axis=1)

    assert result.names == list(people.columns)
    assert result.values == pytest.approx(shapley_by_formula(game, 6), abs=1e-6)
    assert result.base + result.values.sum(axis=0) == pytest.approx(
        model.predict_proba(people[:1])[0]
    )


FORMS = {
    "series": lambda frame: (frame.iloc[0], frame[1:6]),
    "frame": lambda frame: (frame[:1], frame[1:6]),
    "dict": lambda frame: (frame.iloc[0].to_dict(), frame[1:6]),
    "list": lambda frame: (frame.iloc[0].tolist(), frame[1:6]),
    "other order": lambda frame: (frame[:1], frame[1:6].iloc[:, ::-1]),
    "series in another order": lambda frame: (frame.iloc[0][::-1], frame[1:6]),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_pandas_keeps_its_names_and_dtypes(people, model, result, form):
    predict = Recorder(model.predict_proba)
    assert explain(predict, *form(people)).values == pytest.approx(result.values)
    assert predict.batches[0].dtypes.to_dict() == people.dtypes.to_dict()


def test_polars_keeps_its_schema():
    frame = pl.DataFrame(
        {"n": [5, 1, 3], "kind": ["a", "b", None]}, {"n": pl.Int8, "kind": pl.Categorical}
    )

    def predict(rows):
        assert rows.schema == frame.schema
        return rows["n"] + 10 * (rows["kind"] == "a").fill_null(False).cast(pl.Int8)

    for x in (frame[0], frame.row(0, named=True), frame.row(0)):
        found = explain(predict, x, frame[1:])
        assert (found.names, found.values.tolist()) == (["n", "kind"], [3, 10])


def test_a_mean_is_not_rounded_to_the_rows_integers():
    frame = pd.DataFrame({"a": [4, 1], "b": [1, 2]})
    found = explain(lambda rows: rows.a + rows.b, frame[:1], frame.mean())
    assert found.values == pytest.approx([1.5, -0.5])


def test_a_list_of_numbers_and_text():
    found = explain(lambda rows: rows[:, 0] * 2.0 + (rows[:, 1] == "a"), [3, "a"], [1, "b"])
    assert found.values == pytest.approx([4, 1])


def test_a_feature_equal_to_its_background_gets_zero_and_costs_no_query():
    background = np.tile(np.append(np.nan, np.arange(99.0)), (2, 1))
    x = background[0].copy()
    x[[5, 50]] += 1, 2
    background[1, 70] += 8
    found = explain(predict := Recorder(lambda rows: np.nansum(rows, axis=1)), x, background)
    assert (found.queries, len(predict.asked)) == (8, 16)
    assert np.flatnonzero(found.values).tolist() == [5, 50, 70]
    assert found.values[[5, 50, 70]] == pytest.approx([1, 2, -4])


def test_a_row_equal_to_its_background_costs_one_prediction():
    found = explain(lambda rows: rows.sum(axis=1), [1, 2], [1, 2])
    assert (found.values.tolist(), found.base, found.queries) == ([0, 0], 3, 1)


def test_boosted_trees_of_depth_3_are_exact_at_2000_queries():
    import shap

    features, labels = datasets.load_breast_cancer(return_X_y=True)
    trees = ensemble.GradientBoostingClassifier(random_state=0).fit(features[100:], labels[100:])
    background = features.mean(axis=0, keepdims=True)
    truths = shap.TreeExplainer(trees, background).shap_values(features[:3])
    for x, truth in zip(features, truths, strict=False):
        found = explain(trees.decision_function, x, background, max_queries=2000, seed=0)
        assert found.values == pytest.approx(truth, abs=1e-6)


def test_labels_are_refused_with_a_hint(people, model):
    with pytest.raises(TypeError, match="predict_proba"):
        explain(model.predict, people[:1], people[1:3])


@pytest.mark.parametrize(
    ("x", "background", "error", "message"),
    [
        ([[1, 2], [3, 4]], [0, 0], ValueError, "one row, not 2"),
        ([1, 2], [0, 0, 0], ValueError, "2 features, but background has 3"),
        ([1, 2], np.empty((0, 2)), ValueError, "no rows"),
        ([], [], ValueError, "no features"),
        ([1, 2], None, TypeError, "background must be"),
        ([1, 2], [[0, 0], [0]], ValueError, "rows of one length"),
        (np.ones((1, 2, 2)), np.zeros((1, 2, 2)), ValueError, "flatten"),
        (np.ones(5000), np.zeros(5000), ValueError, "at most 4,096"),
        (pd.Series({"a": 1}), pd.DataFrame({"b": [1]}), ValueError, "the same columns"),
        (pd.Series({"a": 1}), pl.DataFrame({"a": [1]}), TypeError, "Polars"),
    ],
)
def test_bad_input(x, background, error, message):
    with pytest.raises(error, match=message):
        explain(lambda rows: np.zeros(len(rows)), x, background)


def test_to_shap_draws_in_the_waterfall(people, result):
    import matplotlib.pyplot as plt
    import shap

    plt.switch_backend("agg")
    single = explain(lambda rows: rows.age * rows.member, people.iloc[0], people[1:6])
    for explanation in (result.to_shap(output=1), result.to_shap()[:, 1], single.to_shap()):
        axes = shap.plots.waterfall(explanation, show=False)
        labels = [label.get_text() for label in axes.figure.axes[0].get_yticklabels()]
        plt.close("all")
        assert f"{people.city[0]} = city" in labels
    assert result.to_shap(output=1).values.tolist() == result.values[:, 1].tolist()
    assert result.to_shap(output=1).base_values == result.base[1]


def test_the_plot_has_the_largest_values_and_the_sum_of_the_rest():
    (axes,) = shapley(lambda x: x @ np.arange(25), 25, max_queries=200, seed=0).plot().axes
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([*range(24, 4, -1), 10])
    assert axes.get_yticklabels()[-1].get_text() == "5 more, summed"


def test_the_plot_has_a_panel_for_each_output(result):
    assert (len(result.plot().axes), len(result.plot(output=2).axes)) == (3, 1)
    with pytest.raises(ValueError, match="output"):
        result.plot(output=3)


def test_names_stay_text_in_the_plot():
    x = pd.Series({"$\\nonsense$\n": 2.0})
    figure = explain(lambda rows: rows.iloc[:, 0], x, 0 * x).plot()
    figure.savefig(io.BytesIO())
    assert figure.axes[0].get_yticklabels()[0].get_text() == "$\\nonsense$  = 2"


def test_a_result_pickles(result):
    assert pickle.loads(pickle.dumps(result)).values.tolist() == result.values.tolist()
