"""The paper's method, for a given conformal factor and a given space, and nothing else.

Start with ``algorithm.py``, which is Algorithm 1 (Section 6) and the eigenproblem (Section 5.5).
Then read what its steps stand on, in this order:

====  =====================  ========  =====================================================
Step  File                   Section   What it holds
====  =====================  ========  =====================================================
1     ``surface.py``         4.1       what a surface is, and the checks of its factor
1     ``smooth.py``          4.1       w and Φ on the centred sphere
1     ``mobius.py``          4.1       Hersch centring
1     ``prescribed.py``      4.2       w from a formula
1     ``revolution.py``      4.2       w from a generating curve
2     ``triangulation.py``   3.1       spherical triangles and barycentric coordinates
2     ``bernstein.py``       3.2, 3.3  the basis, its derivatives and its products
2     ``smoothness.py``      3.5       J
2     ``broken.py``          5.3, B    Z, and the constant c₁
3     ``quadrature.py``      C         the projected Gauss rule
3     ``space.py``           3.6, 5.3  the spline space, and K
4     ``discretization.py``  5.3       M_w and F: what any geometry gives a space
4     ``conformal.py``       5.1       the paper's geometry, which gives only w
6     ``nodes.py``           C         values from coefficients, and moments from values
====  =====================  ========  =====================================================
"""
