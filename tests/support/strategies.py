"""Random models, for property tests."""

from hypothesis import strategies as st

from evo_core.model import VARIABLES

deltas = st.sampled_from([0, 1e-9, 0.008, 0.1, 3, 1000])
models = st.fixed_dictionaries(
    {
        "K": st.sampled_from([1, 2, 4, 17, 1000]),
        "ds": deltas,
        "dg": deltas,
        "order": st.sampled_from(["written", "noise-last"]),
    },
    optional={
        "threshold": st.sampled_from([0, 0.9, 1.5]),
        "threshold_jitter": st.just(0.3),
        "noise": st.just("gaussian"),
        "ds_draw": st.sampled_from(["uniform", "gaussian", "exponential"]),
    },
)


def _number(depth, is_tame=False):
    """In Python's spelling. Under a sine, the last bit of a power or a logarithm could decide the answer."""
    leaves = st.sampled_from([*VARIABLES, "pi", "0", "1", "2", "0.5", "1e-3", "3.25"])
    if not depth:
        return leaves
    part, tame = _number(depth - 1, is_tame), _number(depth - 1, True)
    shapes = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "min({}, {})", "max({}, 1, {})", "(-{})"]
    shapes += ["abs({})", "sqrt({})"] + ([] if is_tame else ["({} ** {})", "exp({})", "log({})"])
    shapes += [] if is_tame else ["log10({})", "tanh({})"]
    of_tame = ["sin({})", "cos({})", "floor({})", "mod({}, {})", "if({} < 0.5, {}, log(-1))"]
    waves = [] if is_tame else [st.builds(str.format, st.sampled_from(of_tame), tame, tame)]
    return st.one_of(leaves, st.builds(str.format, st.sampled_from(shapes), part, part), *waves)


_signs, _numbers = st.sampled_from(["<", "<=", ">", ">="]), _number(3)
formulas = st.recursive(
    st.builds("{} {} {}".format, _numbers, _signs, _numbers)
    | st.builds("{} {} {} {} {}".format, _numbers, _signs, _numbers, _signs, _numbers)
    | st.sampled_from(["true", "false"]),
    lambda test: st.builds(
        str.format, st.sampled_from(["({}) and ({})", "({}) or ({})", "not ({})"]), test, test
    ),
    max_leaves=3,
).filter(lambda text: len(text) < 400)
