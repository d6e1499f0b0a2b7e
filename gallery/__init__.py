"""The manual's gallery, drawn through the public interface: `python -m gallery [figure ...]`.

Every reference curve is computed, by CoolProp or from the databank's correlations.
"""
