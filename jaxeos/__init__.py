import jax
jax.config.update("jax_enable_x64", True)
from jaxeos.equilibrium.boundary import *
from jaxeos.equilibrium.saturation import saturation
from jaxeos.properties.state import state
from jaxeos.models.component import Component
from jaxeos.models.registry import *
from jaxeos.models.model import build
def model(n,c,**k): return build(find_family(n),c,**k)
