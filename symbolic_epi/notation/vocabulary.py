"""How a paper writes the quantities and predicates of claims. Each %s takes an argument."""

QUANTITIES = {
    "trace": r"\mathrm{tr}(\mathbf{J})",
    "det": r"\det(\mathbf{J})",
    "jacobian": r"\mathbf{J}_{%s,%s}",
    "ngm_f": r"\mathbf{F}_{%s,%s}",
    "ngm_v": r"\mathbf{V}_{%s,%s}",
    "ngm": r"(\mathbf{F} \mathbf{V}^{-1})_{%s,%s}",
    "charpoly": r"\mathsf{c}_{%s}",
    "hurwitz": r"\mathsf{H}_{%s}",
    "d2": r"D^{2} f_{%s}%s",
    "d3": r"D^{3} f_{%s}%s",
    "partial": r"\frac{\partial%s f_{%s}}{%s}",  # the order, the equation and the variables
    "rate": r"\left(%s\right)'",
    "endemic": r"{%s}^{*}",
    "endemic_count": r"\text{(number of endemic equilibria)}",
    "critical": r"\text{(critical value)}",
    "right": r"\mathbf{w}_{%s}",
    "left": r"\mathbf{v}_{%s}",
    "ccs_a": r"\mathbf{a}",
    "ccs_b": r"\mathbf{b}",
    "cubic": r"\mathbf{v} \cdot D^{3} f(\mathbf{w}, \mathbf{w}, \mathbf{w})",
}
# The words, and those of the negation.
PREDICATES = {
    "equilibrium": ("it is an equilibrium", "it is no equilibrium"),
    "eigenvalue": ("%s is an eigenvalue", "%s is no eigenvalue"),
    "stable": ("it is stable", "it is not stable"),
    "unstable": ("it is unstable", "it is not unstable"),
    "saddle": ("it is a saddle", "it is no saddle"),
    "transcritical": ("there is a transcritical bifurcation", "there is no transcritical bifurcation"),
    "pitchfork": ("there is a pitchfork bifurcation", "there is no pitchfork bifurcation"),
    "saddle_node": ("there is a saddle-node bifurcation", "there is no saddle-node bifurcation"),
    "hopf": ("there is a Hopf bifurcation", "there is no Hopf bifurcation"),
    "forward": ("the bifurcation is forward", "the bifurcation is not forward"),
    "backward": ("the bifurcation is backward", "the bifurcation is not backward"),
    "globally_stable": ("it attracts every positive solution", "it does not attract every positive solution"),
    "bounded": ("positive solutions are bounded", "some positive solution is unbounded"),
    "invariant": ("the region where %s is invariant", "the region where %s is not invariant"),
    "persistent": ("the system is uniformly persistent", "the system is not uniformly persistent"),
    "no_cycles": ("there is no positive periodic orbit", "there is a positive periodic orbit"),
    "stable_cycle": ("there is an attracting periodic orbit", "there is no attracting periodic orbit"),
}
