format: jb-book
root: index
parts:
  - caption: The method
    numbered: 1
    chapters:
      - file: notebooks/01_background
      - file: notebooks/02_instances
      - file: notebooks/03_poisson
      - file: notebooks/04_eigenproblem
      - file: notebooks/05_fem_comparison
  - caption: The method in code
    chapters:
      - file: notebooks/algorithm_from_scratch
      - file: code
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/06_adaptivity
      - file: notebooks/07_meshes
      - file: notebooks/08_charts
      - file: notebooks/09_equations
  - caption: The paper, checked
    chapters:
      - file: scorecard
      - file: notebooks/notes_on_the_paper
      - file: reproducing
  - caption: Using the library
    chapters:
      - file: own_surface
      - file: files
      - file: formats
      - file: performance
      - file: limits
      - file: api
  - caption: Reference
    chapters:
      - file: notation
      - file: bibliography
      - file: citing
