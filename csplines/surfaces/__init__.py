"""The geometry: each kind of surface supplies its conformal factor w on the sphere."""
