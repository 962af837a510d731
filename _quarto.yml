project:
  type: website
  output-dir: _site

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
    code-overflow: wrap

website:
  title: cwr_nb
  search: true
  page-navigation: true
  navbar:
    background: light
    search: true
  sidebar:
    style: floating
    collapse-level: 2
    contents:
      - index.ipynb
      - section: Guide
        contents:
          - guide/analysis.ipynb
          - guide/tables.ipynb
          - guide/arrays.ipynb
          - guide/covariates.ipynb
          - guide/repeated.ipynb
          - guide/from_r.ipynb
          - guide/troubleshooting.ipynb
          - guide/dask.ipynb
          - guide/performance.ipynb
      - section: Method
        contents:
          - section: The model and its EM
            contents:
              - method/model.ipynb
              - method/m_step.ipynb
              - method/em.ipynb
              - method/groups.ipynb
              - method/concomitant.ipynb
          - section: Finding the best fit
            contents:
              - method/standardize.ipynb
              - method/starts.ipynb
              - method/search.ipynb
              - method/screening.ipynb
              - method/path.ipynb
              - method/folds.ipynb
              - method/choosing_c.ipynb
              - method/fitting.ipynb
              - method/choosing_g.ipynb
          - section: The compiled kernel
            contents:
              - method/compiling.ipynb
              - method/blocks.ipynb
              - method/sweep.ipynb
              - method/kernel.ipynb
              - method/parallel.ipynb
              - method/runner.ipynb
          - section: From data to a model
            contents:
              - method/inputs.ipynb
              - method/options.ipynb
              - method/diagnostics.ipynb
              - method/results.ipynb
              - method/estimator.ipynb
              - method/tables.ipynb
              - method/formulas.ipynb
              - method/fit.ipynb
              - method/storage.ipynb
              - method/warnings.ipynb
              - method/package.ipynb
          - section: Reading a model
            contents:
              - method/information.ipynb
              - method/bootstrap.ipynb
              - method/inference.ipynb
              - method/prediction.ipynb
              - method/summary.ipynb
              - method/comparison.ipynb
              - method/views.ipynb
              - method/plots.ipynb
              - method/colors.ipynb
              - method/simulation.ipynb
              - method/documenting.ipynb
      - section: Paper
        contents:
          - paper/differences.ipynb
          - paper/simulation.ipynb
          - paper/ceo.ipynb
          - paper/temperature.ipynb
          - paper/iris.ipynb
          - paper/number_of_components.ipynb
          - paper/coverage.ipynb
      - section: Reference
        contents:
          - reference/estimator.ipynb
          - reference/functions.ipynb
          - method/datasets.ipynb
          - reference/simulation.ipynb
