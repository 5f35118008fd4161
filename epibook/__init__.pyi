from .audit.claims import Claim as Claim, scorecard as scorecard
from .audit.comparison import Comparison as Comparison, compare as compare
from .audit.errata import erratum as erratum, slips as slips
from .audit.evidence import EvidenceError as EvidenceError
from .audit.summary import summary as summary
from .audit.text import Text as Text
from .cases.download import reported_cases as reported_cases
from .cases.read import read_cases as read_cases
from .common.deadline import GaveUp as GaveUp, time_limit as time_limit
from .common.display import Html as Html, table as table
from .common.figures import Picture as Picture, figure as figure
from .common.printing import Equations as Equations
from .control import ControlProblem as ControlProblem
from .decisions.correlation import Correlations as Correlations, prcc as prcc
from .decisions.cost_effectiveness import (
    Frontier as Frontier,
    cost_effectiveness as cost_effectiveness,
)
from .decisions.sampling import sample as sample
from .decisions.sensitivity import Indices as Indices, sensitivity as sensitivity
from .fitting.fit import fit as fit
from .fitting.fitted import Fit as Fit
from .model import Flow as Flow, Model as Model
from .proofs.bounds import population_bound as population_bound
from .proofs.check import Check as Check
from .proofs.prover import prove as prove
from .proofs.regions import invariance as invariance, positivity as positivity
from .solvers.run import Run as Run, SolverError as SolverError
from .solvers.scan import scan as scan
from .solvers.simulate import simulate as simulate
from .solvers.solution import ConvergenceWarning as ConvergenceWarning, Solution as Solution
from .solvers.solve import solve as solve
from .stability.global_stability import global_stability as global_stability
from .stability.local import (
    eigenvalues as eigenvalues,
    local_stability as local_stability,
    routh_hurwitz as routh_hurwitz,
)
from .stability.lyapunov import lyapunov as lyapunov
from .thresholds.bifurcation import Bifurcation as Bifurcation, bifurcation as bifurcation
from .thresholds.disease_free import disease_free as disease_free
from .thresholds.endemic import Endemic as Endemic, endemic as endemic
from .thresholds.equilibria import (
    Equilibria as Equilibria,
    Equilibrium as Equilibrium,
    equilibria as equilibria,
)
from .thresholds.next_generation import (
    NextGeneration as NextGeneration,
    next_generation as next_generation,
)
from .thresholds.reproduction import r0 as r0
from .views.diagram import diagram as diagram
from .views.explorer import explore as explore
from .views.explorer.sliders import Slider as Slider
from .views.explorer.widget import Explorer as Explorer
from .views.plot import plot as plot

__version__: str
