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
          - guide/untidy.ipynb
          - guide/arrays.ipynb
          - guide/covariates.ipynb
          - guide/repeated.ipynb
          - guide/counts.ipynb
          - guide/steering.ipynb
          - guide/from_r.ipynb
          - guide/troubleshooting.ipynb
          - guide/variation.ipynb
          - guide/dask.ipynb
          - guide/performance.ipynb
      - section: Method
        contents:
          - method/index.ipynb
          - method/model.ipynb
          - method/m_step.ipynb
          - method/em.ipynb
          - method/choosing_c.ipynb
          - section: Beyond the paper
            contents:
              - method/leak_free.ipynb
              - method/choosing_g.ipynb
              - method/groups.ipynb
              - method/random_effects.ipynb
              - method/concomitant.ipynb
              - method/shared.ipynb
              - method/labels.ipynb
              - method/families.ipynb
              - method/outliers.ipynb
              - method/counts.ipynb
              - method/information.ipynb
              - method/intervals.ipynb
              - method/sandwich.ipynb
              - method/testing_g.ipynb
              - method/prediction.ipynb
      - section: Paper
        contents:
          - paper/differences.ipynb
          - paper/simulation.ipynb
          - paper/ceo.ipynb
          - paper/temperature.ipynb
          - paper/iris.ipynb
          - paper/number_of_components.ipynb
          - paper/coverage.ipynb
          - paper/tests.ipynb
          - paper/growth.ipynb
          - paper/counts.ipynb
          - paper/robustness.ipynb
      - section: Reference
        contents:
          - reference/estimator.ipynb
          - reference/functions.ipynb
          - reference/datasets.ipynb
          - reference/method.ipynb
          - reference/simulation.ipynb
      - section: Internals
        contents:
          - internals/index.ipynb
          - section: Kernel
            contents:
              - internals/kernel/problem.ipynb
              - internals/kernel/runs.ipynb
              - internals/kernel/compiling.ipynb
              - internals/kernel/blocks.ipynb
              - internals/kernel/wide.ipynb
              - internals/kernel/scratch.ipynb
              - internals/kernel/families.ipynb
              - internals/kernel/effects.ipynb
              - internals/kernel/sweep.ipynb
              - internals/kernel/gate.ipynb
              - internals/kernel/m_step.ipynb
              - internals/kernel/counts.ipynb
              - internals/kernel/em.ipynb
              - internals/kernel/parallel.ipynb
              - internals/kernel/pieces.ipynb
              - internals/kernel/runner.ipynb
          - section: Search
            contents:
              - internals/search/standardize.ipynb
              - internals/search/starts.ipynb
              - internals/search/degeneracy.ipynb
              - internals/search/multistart.ipynb
              - internals/search/screening.ipynb
              - internals/search/path.ipynb
              - internals/search/folds.ipynb
              - internals/search/scores.ipynb
              - internals/search/solver.ipynb
              - internals/search/fitting.ipynb
              - internals/search/ordering.ipynb
              - internals/search/selection.ipynb
              - internals/search/rivals.ipynb
              - internals/search/leverage.ipynb
              - internals/search/ratio.ipynb
          - section: Inputs
            contents:
              - internals/inputs/data.ipynb
              - internals/inputs/messages.ipynb
              - internals/inputs/tables.ipynb
              - internals/inputs/columns.ipynb
              - internals/inputs/beside.ipynb
              - internals/inputs/arrays.ipynb
              - internals/inputs/counts.ipynb
              - internals/inputs/formulas.ipynb
              - internals/inputs/encoding.ipynb
              - internals/inputs/terms.ipynb
          - section: Reports
            contents:
              - internals/reports/result.ipynb
              - internals/reports/digest.ipynb
              - internals/reports/diagnostics.ipynb
              - internals/reports/effects.ipynb
              - internals/reports/counts.ipynb
              - internals/reports/alternatives.ipynb
              - internals/reports/departures.ipynb
              - internals/reports/checks.ipynb
              - internals/reports/quantities.ipynb
              - internals/reports/covariance.ipynb
              - internals/reports/bootstrap.ipynb
              - internals/reports/inference.ipynb
              - internals/reports/hypotheses.ipynb
              - internals/reports/rendering.ipynb
              - internals/reports/views.ipynb
              - internals/reports/plots.ipynb
              - internals/reports/summary.ipynb
              - internals/reports/copies.ipynb
          - section: The package
            contents:
              - api/index.ipynb
              - api/options.ipynb
              - api/planning.ipynb
              - api/estimation.ipynb
              - api/plain.ipynb
              - api/storage.ipynb
              - api/fitting.ipynb
              - api/predicting.ipynb
              - api/reporting.ipynb
              - api/estimator.ipynb
              - api/fit.ipynb
              - api/datasets.ipynb
              - api/simulation.ipynb
