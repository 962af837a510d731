project:
  type: website
  output-dir: _site
  resources: paper/published.json

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
    code-overflow: wrap
    html-table-processing: none
    grid:
      sidebar-width: 240px
      body-width: 900px
      margin-width: 190px
      gutter-width: 1.25rem

website:
  title: cwr_nb
  search: true
  page-navigation: true
  navbar:
    background: light
    left:
      - text: Guide
        href: guide/index.ipynb
      - text: The paper
        href: method/index.ipynb
      - text: Reference
        href: reference/estimator.ipynb
      - text: Internals
        href: internals/index.ipynb
  sidebar:
    - id: manual
      style: floating
      collapse-level: 2
      contents:
        - section: Start here
          contents:
            - text: Overview
              href: index.ipynb
            - guide/index.ipynb
            - guide/analysis.ipynb
            - guide/a_curve_in_disguise.ipynb
            - guide/glossary.ipynb
        - section: The paper
          contents:
            - method/index.ipynb
            - method/model.ipynb
            - method/m_step.ipynb
            - method/em.ipynb
            - method/choosing_c.ipynb
            - paper/simulation.ipynb
            - paper/ceo.ipynb
            - paper/temperature.ipynb
            - paper/iris.ipynb
            - paper/differences.ipynb
        - section: Further
          contents:
            - section: Guides
              contents:
                - guide/formulas_and_tables.ipynb
                - guide/outliers_and_checks.ipynb
                - guide/arrays.ipynb
                - guide/covariates.ipynb
                - guide/repeated_measurements.ipynb
                - guide/forecasts.ipynb
                - guide/report.ipynb
                - guide/counts.ipynb
                - guide/choices.ipynb
                - guide/skew_and_limits.ipynb
                - guide/surveys_labels_sharing.ipynb
                - guide/from_r.ipynb
                - guide/warnings_and_limits.ipynb
                - guide/own_variance_rule.ipynb
                - guide/dask.ipynb
                - guide/performance.ipynb
            - section: Beyond the paper
              contents:
                - method/leak_free.ipynb
                - method/choosing_g.ipynb
                - method/groups.ipynb
                - method/integrals.ipynb
                - method/random_effects.ipynb
                - method/quadrature.ipynb
                - method/serial.ipynb
                - method/concomitant.ipynb
                - method/shared.ipynb
                - method/labels.ipynb
                - method/families.ipynb
                - method/outliers.ipynb
                - method/links.ipynb
                - method/cumulative.ipynb
                - method/counts.ipynb
                - method/gamma.ipynb
                - method/beta.ipynb
                - method/ordinal.ipynb
                - method/choice.ipynb
                - method/wrapped.ipynb
                - method/box_cox.ipynb
                - method/spline.ipynb
                - method/censored.ipynb
                - method/zeros.ipynb
                - method/truncated.ipynb
                - method/registry.ipynb
                - method/information.ipynb
                - method/intervals.ipynb
                - method/sandwich.ipynb
                - method/few_clusters.ipynb
                - method/testing_g.ipynb
                - method/prediction.ipynb
                - method/survival.ipynb
            - section: Evidence
              contents:
                - evidence/real_tables.ipynb
                - evidence/number_of_components.ipynb
                - evidence/coverage.ipynb
                - evidence/test_levels.ipynb
                - evidence/few_clusters.ipynb
                - evidence/random_effects.ipynb
                - evidence/panels.ipynb
                - evidence/relating.ipynb
                - evidence/survival.ipynb
                - evidence/counts.ipynb
                - evidence/choices.ipynb
                - evidence/skew_and_limits.ipynb
                - evidence/gamma_and_t.ipynb
                - evidence/responses.ipynb
                - evidence/outliers.ipynb
                - evidence/safeguards.ipynb
            - section: Reference
              contents:
                - reference/estimator.ipynb
                - reference/functions.ipynb
                - reference/datasets.ipynb
                - reference/method.ipynb
                - reference/simulation.ipynb
    - id: internals
      style: floating
      collapse-level: 1
      contents:
        - internals/index.ipynb
        - section: Reading
          contents:
            - internals/inputs/messages.ipynb
            - internals/inputs/data.ipynb
            - internals/inputs/tables.ipynb
            - internals/inputs/arrays.ipynb
            - internals/inputs/row_arguments.ipynb
            - internals/inputs/formulas.ipynb
            - internals/inputs/r_spellings.ipynb
            - internals/inputs/encoding.ipynb
            - internals/inputs/reading.ipynb
            - internals/inputs/reader.ipynb
            - internals/inputs/external.ipynb
        - section: The kernel
          contents:
            - internals/kernel/problem.ipynb
            - internals/kernel/compiling.ipynb
            - internals/kernel/shortcuts.ipynb
            - internals/kernel/blocks.ipynb
            - internals/kernel/families.ipynb
            - internals/kernel/continuous.ipynb
            - internals/kernel/censored.ipynb
            - internals/kernel/counts.ipynb
            - internals/kernel/overdispersed.ipynb
            - internals/kernel/effects.ipynb
            - internals/kernel/quadrature.ipynb
            - internals/kernel/extensions.ipynb
            - internals/kernel/em.ipynb
            - internals/kernel/parallel.ipynb
            - internals/kernel/runner.ipynb
            - internals/kernel/filter.ipynb
        - section: Searching
          contents:
            - internals/search/standardize.ipynb
            - internals/search/reexpression.ipynb
            - internals/search/transforms.ipynb
            - internals/search/starts.ipynb
            - internals/search/degeneracy.ipynb
            - internals/search/multistart.ipynb
            - internals/search/cross_validation.ipynb
            - internals/search/path.ipynb
            - internals/search/measures.ipynb
            - internals/search/profile.ipynb
            - internals/search/quick.ipynb
            - internals/search/selection.ipynb
            - internals/search/far_rows.ipynb
        - section: Fitting
          contents:
            - internals/fitting/description.ipynb
            - internals/fitting/validation.ipynb
            - internals/fitting/result.ipynb
            - internals/fitting/standardized.ipynb
            - internals/fitting/planning.ipynb
            - internals/fitting/procedure.ipynb
            - internals/fitting/storage.ipynb
        - section: Flexible mixtures
          contents:
            - internals/flexible/responses.ipynb
            - internals/flexible/filtering.ipynb
            - internals/flexible/mixture.ipynb
            - internals/flexible/freedoms.ipynb
            - internals/flexible/stepwise.ipynb
            - internals/flexible/starts.ipynb
            - internals/flexible/search.ipynb
            - internals/flexible/tastes.ipynb
        - section: Checks
          contents:
            - internals/checks/record.ipynb
            - internals/checks/identification.ipynb
            - internals/checks/limits.ipynb
            - internals/checks/comparison.ipynb
            - internals/checks/outliers.ipynb
            - internals/checks/rows.ipynb
            - internals/checks/needs.ipynb
            - internals/checks/remedies.ipynb
            - internals/checks/verdict.ipynb
            - internals/checks/choices.ipynb
            - internals/checks/lack_of_fit.ipynb
            - internals/checks/running.ipynb
            - internals/checks/adapting.ipynb
        - section: Inference
          contents:
            - internals/inference/predictions.ipynb
            - internals/inference/parameters.ipynb
            - internals/inference/covariance.ipynb
            - internals/inference/few_clusters.ipynb
            - internals/inference/bootstrap.ipynb
            - internals/inference/intervals.ipynb
            - internals/inference/bands.ipynb
            - internals/inference/hypotheses.ipynb
            - internals/inference/classification.ipynb
            - internals/inference/second_step.ipynb
            - internals/inference/relating.ipynb
            - internals/inference/survival.ipynb
            - internals/inference/marginal_effects.ipynb
            - internals/inference/copies.ipynb
        - section: Display
          contents:
            - internals/display/text.ipynb
            - internals/display/tables.ipynb
            - internals/display/summary.ipynb
            - internals/display/marks.ipynb
            - internals/display/line_plots.ipynb
            - internals/display/estimate_plots.ipynb
            - internals/display/plots.ipynb
        - section: The package
          contents:
            - api/index.ipynb
            - api/estimator.ipynb
            - api/from_formula.ipynb
            - api/precompiling.ipynb
            - api/datasets.ipynb
            - api/simulation.ipynb
            - api/older_formats.ipynb
