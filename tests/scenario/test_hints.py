import pytest

import trialconduct as tc
from tests.helpers import problems
from trialconduct.core.errors import suggest
from trialconduct.tables.errors import FileError
from trialconduct.tables.table import read_table

# What people who know trials write, and no slip for anything that we have.
FOREIGN = """
margin power alpha_spending beta sample_size n sides ratio allocation hazard_ratio odds_ratio hr
min_patients max_rate min_rate min_events min_duration max_arms max_sites max_looks min_effect
non_binding nonconcurrent lognormal log_normal loglogistic_mixture logistic normal binomial poisson
gompertz cox logrank wald score fisher bayesian date time times timing interim interims stages
upper lower_bound bound target endpoint response response_rate event_rate event_time control
placebo dose treatment cluster icc variance se cv height age sex country region centers title
description notes author version sims iterations method family link formula estimand estimator
covariance stratify crossover compliance adherence censoring loss attrition screening_rate
batch_time lag start stop end limit cap mode median mean effect hazard shape superiority
equivalence inferiority safety toxicity posterior_mean prior_sd trivial meaningful cured one_sided
"""


def vocabularies():
    """Each section's keys, each setting's choices, and the types of each union."""
    schema = tc.schema()
    sections = [schema, *schema["$defs"].values()]
    found = [list(each["properties"]) for each in sections if "properties" in each]
    settings = [each for section in sections for each in section.get("properties", {}).values()]
    found += [list(map(str, each["enum"])) for each in settings if "enum" in each]
    return [*found, sorted({each["const"] for each in settings if type(each.get("const")) is str})]


def slips(key):
    yield from (key.upper(), key.title().replace("_", ""), key.replace("_", "-"))
    if len(key) > 3:
        yield key[:-1] if key.endswith("s") else f"{key}s"
    for word in (word for word in key.split("_") if len(word) > 4 and word.isalpha()):
        for at in range(1, len(word) - 1):
            before, letter, after = word[:at], word[at], word[at + 1 :]
            for typed in (
                before + after,
                before + letter + letter + after,
                before + after[0] + letter + after[1:],
                before + ("q" if len(word) > 5 else "") + after,
            ):
                yield key.replace(word, typed)


@pytest.mark.slow
def test_slips_in_every_key_and_choice_are_traced_to_it():
    tried = [
        (typed, key, suggest(typed, known))
        for known in vocabularies()
        for key in known
        for typed in slips(key)
        if typed not in known
    ]
    missed = [each for each in tried if each[2] != f"did you mean '{each[1]}'?"]
    assert len(tried) > 5000
    assert len(missed) < len(tried) / 200
    assert [each for each in missed if not each[2].startswith("use one of")] == []


def test_words_that_we_lack_get_the_list_of_choices():
    hinted = {
        (word, suggest(word, known).split("'")[1])
        for known in vocabularies()
        for word in FOREIGN.split()
        if word not in known and suggest(word, known).startswith("did you mean")
    }
    assert hinted == {
        ("date", "dates"),
        ("control", "controls"),
        ("country", "countries"),
        ("event_rate", "event"),
        ("event_time", "event"),
        ("family", "families"),
        ("times", "time"),
        ("log_normal", "lognormal"),
        ("mode", "model"),
        ("stop", "stop_for"),
    }


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        ("dropout_rate", "dropout"),
        ("effect_size", "effect"),
        ("n_replicates", "replicates"),
        ("patients", "max_patients"),
        ("adjust", "adjust_for"),
        ("size_batch", "batch_size"),
        ("randomiser", "randomizer"),
        ("O'Brien-Fleming", "obrien_fleming"),
        ("wiebul", "weibull"),
        ("boundary", "boundaries"),
    ],
)
def test_a_harmless_word_or_another_spelling_is_a_slip(typed, key):
    assert suggest(typed, [key, "other"]) == f"did you mean '{key}'?"


@pytest.mark.parametrize(
    ("typed", "known"),
    [
        ("week12", ["week24"]),
        ("dose 1", ["dose 2"]),
        ("HER2+", ["HER2-"]),
        ("male", ["female"]),
        ("hypotension", ["hypertension"]),
        ("dos", ["dose", "dots"]),
    ],
)
def test_names_that_only_look_alike_get_no_hint(typed, known):
    assert suggest(typed, known).startswith("use one of")


def test_a_key_that_we_lack_is_not_taken_for_another():
    assert "use one of: alternative" in problems(analysis={"power": 0.9})["analysis.power"]


def test_a_type_that_we_lack_is_not_checked_as_another():
    covariates = {"crp": {"type": "logit_normal", "median": 3}}
    found = problems(population={"covariates": covariates})
    assert list(found) == ["population.covariates.crp.type"]
    assert "use one of" in found["population.covariates.crp.type"]


@pytest.mark.parametrize(("name", "start"), [("height", "its columns"), ("wieght", "did you mean")])
def test_columns_are_hinted_at_by_the_same_rule(tmp_path, name, start):
    (tmp_path / "p.csv").write_text("id,weight\n1,70\n")
    with pytest.raises(FileError) as refusal:
        read_table(tmp_path / "p.csv").find(name)
    assert refusal.value.mend.startswith(start)
