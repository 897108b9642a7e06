"""How often `fit_curve` and `fit_levy` notice each trouble, and how well each remedy covers."""

import numpy as np
import pandas as pd
from scipy import stats

import vbgtools as vbg
from benchmarks.harness import cautions
from vbgtools.curves import somers, von_bertalanffy
from vbgtools.levy import Doleans, GammaProcess, TimeChange

TRUTH = {"Linf": 400, "K": 0.3, "t0": -0.5}
NEW_NOTES = {"unequal_scatter", "lack_of_fit", "outlier", "repeated_fish", "pooled_groups"}
NEW_NOTES |= {"mixed_units", "length_stratified", "class_bounds", "age_unit"}


def catch(rng, n, sd=20.0, cv=0.0):
    """Simulated fish of ages 1 to 12, fewer at each age, with two columns that mean nothing."""
    share = np.exp(-0.2 * np.arange(12))
    age = rng.choice(np.arange(1, 13), n, p=share / share.sum())
    mean = von_bertalanffy(age, **TRUTH)
    length = mean + (cv * mean if cv else sd) * rng.standard_normal(n)
    labels = {"boat": rng.choice(["A", "B"], n), "haul": rng.integers(max(n // 20, 7), size=n)}
    return pd.DataFrame({"age": age, "length": length, **labels})


def one_wild_fish(rng):
    fish = catch(rng, 300)
    fish.loc[fish["age"].idxmax(), "length"] += 24 * 20
    return fish


def repeated(rng, fish=40):
    name = np.repeat(np.arange(fish), rng.integers(4, 13, fish))
    age = pd.Series(name).groupby(name).cumcount().to_numpy() + 1
    Linf = rng.normal(400, 30, fish)[name]
    length = von_bertalanffy(age, Linf, 0.3, -0.5) + rng.normal(0, 6, len(age))
    return pd.DataFrame({"age": age, "length": length, "tag": name})


def in_hauls(rng, n=500, sd=0.035):
    fish = catch(rng, n)
    offset = rng.normal(0, sd, n // 20)[fish["haul"]]
    return fish.assign(length=fish["length"] + offset * von_bertalanffy(fish["age"], **TRUTH))


def above_minimum(rng):
    return catch(rng, 1000).query("length > 220")


def quota(rng):
    """Ten otoliths from each 10 mm class of a catch of 5,000, and the weights that undo that."""
    fish = catch(rng, 5000)
    classes = fish.groupby(fish["length"] // 10)["length"]
    caught = classes.transform("size")
    fish["weight_to_use"] = caught / np.minimum(caught, 10)
    return fish[classes.cumcount() < 10]


def two_species(rng):
    fish = catch(rng, 200)
    return fish.assign(length=fish["length"] * np.where(fish["boat"] == "A", 1, 1.25))


def two_units(rng):
    fish = catch(rng, 200)
    return fish.assign(length=fish["length"] / np.where(fish["boat"] == "A", 1, 10))


def few_points(rng, points):
    age = np.linspace(1, 12, points)
    return pd.DataFrame({"age": age, "length": rng.normal(von_bertalanffy(age, **TRUTH), 8)})


def in_days(rng):
    age = rng.uniform(0.3, 4, 200)
    length = somers(age, **TRUTH, C=0.8, ts=0.2) + rng.normal(0, 10, 200)
    return pd.DataFrame({"age": np.rint(age * 365.25), "length": length})


def lower_bounds(rng):
    fish = catch(rng, 2000)
    return fish.assign(length=fish["length"] // 10 * 10)


def wrong_curve(rng):
    fish = catch(rng, 1000, sd=12)
    true_mean = vbg.curves.gompertz(fish["age"], 400, 0.6, 1.5)
    return fish.assign(length=fish["length"] - von_bertalanffy(fish["age"], **TRUTH) + true_mean)


def plain(fish):
    return vbg.fit_curve(fish.drop(columns="weight_to_use", errors="ignore"))


def without_outlier(fish):
    return vbg.fit_curve(fish.drop(plain(fish).residuals()["z"].idxmax())).confint()


def weighted(fish):
    return vbg.fit_curve(fish.rename(columns={"weight_to_use": "sample_weight"})).confint("robust")


def in_one_unit(fish):
    return plain(
        fish.assign(length=fish["length"] * np.where(fish["boat"] == "A", 1, 10))
    ).confint()


def refit(method=None, **options):
    return lambda fish: vbg.fit_curve(fish, **options).confint(method, seed=1, samples=399)


OTHER_INTERVALS = {"bootstrap": refit("bootstrap"), "robust": refit("robust")}
# For each case: how to simulate it, the notes that name its trouble, and its remedies.
CASES = {
    "clean, 30 fish": (lambda rng: catch(rng, 30), NEW_NOTES, {}),
    "clean, 400 fish": (lambda rng: catch(rng, 400), NEW_NOTES, {}),
    "clean, 100,000 fish": (lambda rng: catch(rng, 100_000), NEW_NOTES, {}),
    "scatter of 10% of length": (
        lambda rng: catch(rng, 400, cv=0.1),
        {"unequal_scatter"},
        {"linear": refit(errors="linear"), "cv": refit(errors="cv"), "robust": refit("robust")},
    ),
    "one old fish 24 SDs too long": (one_wild_fish, {"outlier"}, {"left out": without_outlier}),
    "40 fish, each measured often": (
        repeated,
        {"repeated_fish"},
        {"cluster": refit(cluster="tag"), "bootstrap": refit("bootstrap", cluster="tag")},
    ),
    "25 hauls": (in_hauls, {"pooled_groups", "repeated_fish"}, {"cluster": refit(cluster="haul")}),
    "10 hauls": (
        lambda rng: in_hauls(rng, 200),
        {"pooled_groups", "repeated_fish"},
        {"cluster": refit(cluster="haul")},
    ),
    "a minimum size": (above_minimum, NEW_NOTES, {"min_length": refit(min_length=220)}),
    "a quota of otoliths": (quota, {"length_stratified"}, {"own weights": weighted}),
    "two species": (
        two_species,
        {"pooled_groups"},
        {"apart": lambda fish: plain(fish.query("boat == 'A'")).confint()},
    ),
    "millimetres and centimetres": (two_units, {"mixed_units"}, {"one unit": in_one_unit}),
    "lower class bounds": (
        lower_bounds,
        {"class_bounds"},
        {"midpoints": lambda fish: plain(fish.eval("length = length + 5")).confint()},
    ),
    "five points": (lambda rng: few_points(rng, 5), NEW_NOTES, OTHER_INTERVALS),
    "seven points": (lambda rng: few_points(rng, 7), NEW_NOTES, OTHER_INTERVALS),
}


def covers(limits):
    truth = pd.Series(TRUTH)
    return truth.between(limits["lower"][truth.index], limits["upper"][truth.index]).to_numpy()


def study(case, runs):
    """The share of fits that carry the note, and the coverage of Linf, K and t0."""
    simulate, codes, remedies = CASES[case]
    rng = np.random.default_rng(list(CASES).index(case))
    noted, covered = [], {name: [] for name in ["default", *remedies]}
    for _ in range(runs):
        fish = simulate(rng)
        fit = plain(fish)
        noted.append(any(note.code in codes for note in cautions(fit)))
        covered["default"].append(covers(fit.confint()))
        for name, remedy in remedies.items():
            covered[name].append(covers(remedy(fish)))
    return np.mean(noted), {name: np.mean(rows, axis=0) for name, rows in covered.items()}


def faint_hauls(runs):
    """Ten hauls that differ less and less, beside a test at 5% that is told the true curve."""
    rows = []
    for sd in (0.01, 0.02, 0.03):
        rng = np.random.default_rng(0)
        for _ in range(runs):
            fish = in_hauls(rng, 200, sd)
            fit = plain(fish)
            errors = fish["length"] - von_bertalanffy(fish["age"], **TRUTH)
            anova = stats.f_oneway(*(haul for _, haul in errors.groupby(fish["haul"])))
            outcome = {
                "Linf covered": covers(fit.confint())[0],
                "noted": any(note.code == "pooled_groups" for note in cautions(fit)),
                "found with the true curve": anova.pvalue < 0.05,
                "with cluster": covers(vbg.fit_curve(fish, cluster="haul").confint())[0],
            }
            rows.append({"sd": sd} | outcome)
    return pd.DataFrame(rows).groupby("sd").mean()


def share_noted(simulate, fitter, codes, runs):
    rng = np.random.default_rng(0)
    fits = (fitter(simulate(rng)) for _ in range(runs))
    return np.mean([any(note.code in codes for note in cautions(fit)) for fit in fits])


def unequal_groups(rng):
    groups = [catch(rng, 200, sd=20).assign(sex="F"), catch(rng, 60, sd=30).assign(sex="M")]
    groups[1]["length"] += rng.normal(0, np.sqrt(40**2 - 30**2), 60)
    return pd.concat(groups).query("length > 0")[["age", "length", "sex"]], {}


def weighted_groups(rng):
    fish = catch(rng, 400).assign(sample_weight=rng.lognormal(0, 0.8, 400))
    return fish.rename(columns={"boat": "sex"}).drop(columns="haul"), {}


def clustered_groups(rng):
    fish = repeated(rng)
    return fish.assign(sex=fish["tag"] % 2), {"cluster": "tag"}


def groups_within_hauls(rng):
    return in_hauls(rng).rename(columns={"boat": "sex"}), {"cluster": "haul"}


EQUAL_GROUPS = {
    "SDs of 20 and 40": unequal_groups,
    "survey weights": weighted_groups,
    "20 fish of each sex, measured often": clustered_groups,
    "both sexes in each of 25 hauls": groups_within_hauls,
}


def false_alarms(case, runs):
    """How often each test says that groups with the same curve differ, at the 5% level."""
    rng = np.random.default_rng(list(EQUAL_GROUPS).index(case))
    tables = []
    for _ in range(runs):
        fish, options = EQUAL_GROUPS[case](rng)
        tables.append(vbg.compare_groups(fish, "sex", **options).set_index("shared"))
    return (pd.concat(tables)[["p", "p_robust"]] < 0.05).groupby("shared", sort=False).mean()


def seasons_in_days(runs):
    """How often ages in days are noticed, and C is covered once they are in years."""
    rng = np.random.default_rng(0)
    outcomes = []
    for _ in range(runs):
        fish = in_days(rng)
        notes = vbg.fit_curve(fish, "somers").notes
        lower, upper = vbg.fit_curve(fish.eval("age = age / 365.25"), "somers").confint().loc["C"]
        outcomes.append([any(note.code == "age_unit" for note in notes), lower < 0.8 < upper])
    return pd.DataFrame(outcomes, columns=["noted", "C covered, in years"]).mean()


def band_coverage(runs):
    """The share of new old fish inside the 95% prediction band, when the scatter is 10%."""
    rng = np.random.default_rng(0)
    old = catch(rng, 20_000, cv=0.1).query("age == 10")["length"]
    shares = []
    for _ in range(runs):
        fish = catch(rng, 400, cv=0.1)
        fits = {errors: vbg.fit_curve(fish, errors=errors) for errors in ("normal", "linear")}
        bands = {name: fit.band([10], "prediction").iloc[0] for name, fit in fits.items()}
        shares.append(
            {name: old.between(b["lower"], b["upper"]).mean() for name, b in bands.items()}
        )
    return pd.DataFrame(shares).mean()


DRIFT = 0.3 - 2 * np.log1p(1 / 12)  # with these jumps, it makes K = 0.3
LEVY_MODELS = {
    "time_change": TimeChange(GammaProcess(200, 0.5), K=0.3, t0=-0.5),
    "doleans": Doleans(GammaProcess(2, 12, gamma=DRIFT), Linf=400, sd_Linf=20, t0=-0.5),
}


def levy_fish(rng, model, n=200):
    """Simulated fish that follow one of those models, in hauls that mean nothing."""
    age = rng.integers(1, 9, n)
    paths = LEVY_MODELS[model].paths(range(1, 9), n, rng)
    labels = {"boat": rng.choice(["A", "B"], n), "haul": rng.integers(10, size=n)}
    return pd.DataFrame({"age": age, "length": paths[np.arange(n), age - 1], **labels})


def times(fish, factor):
    return fish.assign(length=fish["length"] * factor)


LEVY_CASES = {  # the number of fish, and how their lengths are spoiled
    "clean, 30 fish": (30, lambda rng, fish: 1),
    "clean, 100 fish": (100, lambda rng, fish: 1),
    "clean, 200 fish": (200, lambda rng, fish: 1),
    "one wild fish": (200, lambda rng, fish: np.where(fish.index, 1, 2.2)),
    "10 hauls": (200, lambda rng, fish: rng.normal(1, 0.05, 10)[fish["haul"]]),
    "two species": (400, lambda rng, fish: np.where(fish["boat"] == "A", 1, 1.25)),
}
LEVY_SOUND_ROWS = {"one wild fish": "index > 0", "two species": "boat == 'A'"}


def levy_study(case, model, runs):
    """The share of fits with a new note, and the coverage of Linf, K and t0."""
    rng = np.random.default_rng(0)
    n, factor = LEVY_CASES[case]
    clean = (levy_fish(rng, model, n) for _ in range(runs))
    samples = [times(fish, factor(rng, fish)) for fish in clean]
    fits = [vbg.fit_levy(fish, model) for fish in samples]
    counted = NEW_NOTES | {"too_few_fish"}
    noted = np.mean([any(note.code in counted for note in cautions(fit)) for fit in fits])
    covered = {"Wald": [covers(fit.confint("wald")) for fit in fits]}
    if any(note.code == "too_few_fish" for fit in fits for note in cautions(fit)):
        covered["fit_curve"] = [covers(vbg.fit_curve(fish).confint("robust")) for fish in samples]
    if "hauls" in case:
        clustered = (vbg.fit_levy(fish, model, cluster="haul") for fish in samples)
        covered["cluster"] = [covers(fit.confint()) for fit in clustered]
    if sound := LEVY_SOUND_ROWS.get(case):
        mended = (vbg.fit_levy(fish.query(sound), model) for fish in samples)
        covered[sound] = [covers(fit.confint("wald")) for fit in mended]
    return noted, {name: np.mean(held, axis=0) for name, held in covered.items()}
