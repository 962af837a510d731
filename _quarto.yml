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
                - method/wrapped.ipynb
                - method/box_cox.ipynb
                - method/spline.ipynb
                - method/censored.ipynb
                - method/zeros.ipynb
                - method/registry.ipynb
                - method/information.ipynb
                - method/intervals.ipynb
                - method/sandwich.ipynb
                - method/few_clusters.ipynb
                - method/testing_g.ipynb
                - method/prediction.ipynb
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
                - evidence/counts.ipynb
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
        - section: Inputs
          contents:
            - internals/inputs/data.ipynb
            - internals/inputs/arguments.ipynb
            - internals/inputs/training_rows.ipynb
            - internals/inputs/rereading.ipynb
            - internals/inputs/borrowing.ipynb
            - internals/inputs/new_rows.ipynb
            - internals/inputs/messages.ipynb
            - internals/inputs/sentences.ipynb
            - internals/inputs/tables.ipynb
            - internals/inputs/columns.ipynb
            - internals/inputs/row_arguments.ipynb
            - internals/inputs/arrays.ipynb
            - internals/inputs/counts.ipynb
            - internals/inputs/ratings.ipynb
            - internals/inputs/limits.ipynb
            - internals/inputs/times.ipynb
            - internals/inputs/random_terms.ipynb
            - internals/inputs/given.ipynb
            - internals/inputs/formulas.ipynb
            - internals/inputs/r_spellings.ipynb
            - internals/inputs/factors.ipynb
            - internals/inputs/encoding.ipynb
            - internals/inputs/bare_encoder.ipynb
            - internals/inputs/reading.ipynb
            - internals/inputs/terms.ipynb
            - internals/inputs/external.ipynb
            - internals/inputs/changes.ipynb
        - section: Kernel
          contents:
            - internals/kernel/problem.ipynb
            - internals/kernel/runs.ipynb
            - internals/kernel/compiling.ipynb
            - internals/kernel/cache.ipynb
            - internals/kernel/shortcuts.ipynb
            - internals/kernel/callbacks.ipynb
            - internals/kernel/blocks.ipynb
            - internals/kernel/wide.ipynb
            - internals/kernel/scratch.ipynb
            - internals/kernel/families.ipynb
            - internals/kernel/special.ipynb
            - internals/kernel/probit.ipynb
            - internals/kernel/continuous.ipynb
            - internals/kernel/censored.ipynb
            - internals/kernel/censored_t.ipynb
            - internals/kernel/counts.ipynb
            - internals/kernel/zeros.ipynb
            - internals/kernel/gamma.ipynb
            - internals/kernel/beta.ipynb
            - internals/kernel/ordinal.ipynb
            - internals/kernel/plugins.ipynb
            - internals/kernel/effects.ipynb
            - internals/kernel/tobit.ipynb
            - internals/kernel/rows.ipynb
            - internals/kernel/quadrature.ipynb
            - internals/kernel/gate.ipynb
            - internals/kernel/extensions.ipynb
            - internals/kernel/sweep.ipynb
            - internals/kernel/m_step.ipynb
            - internals/kernel/em.ipynb
            - internals/kernel/parallel.ipynb
            - internals/kernel/pieces.ipynb
            - internals/kernel/runner.ipynb
        - section: Search
          contents:
            - internals/search/flow.ipynb
            - internals/search/standardize.ipynb
            - internals/search/whitening.ipynb
            - internals/search/starts.ipynb
            - internals/search/degeneracy.ipynb
            - internals/search/multistart.ipynb
            - internals/search/onward.ipynb
            - internals/search/screening.ipynb
            - internals/search/folds.ipynb
            - internals/search/scores.ipynb
            - internals/search/solver.ipynb
            - internals/search/path.ipynb
            - internals/search/choosing_c.ipynb
            - internals/search/ordering.ipynb
            - internals/search/measures.ipynb
            - internals/search/candidates.ipynb
            - internals/search/quick.ipynb
            - internals/search/selection.ipynb
            - internals/search/reexpression.ipynb
            - internals/search/box_cox.ipynb
            - internals/search/serial.ipynb
            - internals/search/spline.ipynb
            - internals/search/scale.ipynb
            - internals/search/thresholds.ipynb
            - internals/search/zeros.ipynb
            - internals/search/label_rates.ipynb
            - internals/search/profile.ipynb
            - internals/search/pilots.ipynb
            - internals/search/rivals.ipynb
            - internals/search/leverage.ipynb
            - internals/search/ratio.ipynb
        - section: Fitting
          contents:
            - internals/fitting/options.ipynb
            - internals/fitting/description.ipynb
            - internals/fitting/combinations.ipynb
            - internals/fitting/given_start.ipynb
            - internals/fitting/splits.ipynb
            - internals/fitting/planning.ipynb
            - internals/fitting/procedure.ipynb
            - internals/fitting/result.ipynb
            - internals/fitting/at_rows.ipynb
            - internals/fitting/residuals.ipynb
            - internals/fitting/standardized.ipynb
            - internals/fitting/zero_part.ipynb
            - internals/fitting/digest.ipynb
            - internals/fitting/without_data.ipynb
            - internals/fitting/storage.ipynb
            - internals/fitting/plain.ipynb
            - internals/fitting/older_formats.ipynb
        - section: The flexible mixture
          contents:
            - internals/flexible/mixture.ipynb
            - internals/flexible/visits.ipynb
            - internals/flexible/population.ipynb
            - internals/flexible/columns.ipynb
            - internals/flexible/responses.ipynb
            - internals/flexible/unimodal.ipynb
            - internals/flexible/filtering.ipynb
            - internals/flexible/maximizing.ipynb
            - internals/flexible/freedoms.ipynb
            - internals/flexible/stepwise.ipynb
            - internals/flexible/partitions.ipynb
            - internals/flexible/starts.ipynb
            - internals/flexible/search.ipynb
            - internals/flexible/choosing.ipynb
        - section: Checks
          contents:
            - internals/checks/running.ipynb
            - internals/checks/model.ipynb
            - internals/checks/comparison.ipynb
            - internals/checks/needs.ipynb
            - internals/checks/remedies.ipynb
            - internals/checks/spelling.ipynb
            - internals/checks/by_row.ipynb
            - internals/checks/adapting.ipynb
            - internals/checks/verdict.ipynb
            - internals/checks/findings.ipynb
            - internals/checks/lack_of_fit.ipynb
            - internals/checks/at_fit.ipynb
            - internals/checks/record.ipynb
            - internals/checks/rows.ipynb
            - internals/checks/phrases.ipynb
            - internals/checks/quick_fits.ipynb
            - internals/checks/identification.ipynb
            - internals/checks/degenerate_fits.ipynb
            - internals/checks/convergence_and_choices.ipynb
            - internals/checks/discrete_response.ipynb
            - internals/checks/outliers.ipynb
            - internals/checks/gross.ipynb
            - internals/checks/trimming.ipynb
            - internals/checks/labels.ipynb
            - internals/checks/random_effects.ipynb
            - internals/checks/counts.ipynb
            - internals/checks/limits.ipynb
        - section: Inference
          contents:
            - internals/inference/predictions.ipynb
            - internals/inference/forecasts.ipynb
            - internals/inference/group_effects.ipynb
            - internals/inference/tally.ipynb
            - internals/inference/methods.ipynb
            - internals/inference/quantities.ipynb
            - internals/inference/covariance.ipynb
            - internals/inference/curvature.ipynb
            - internals/inference/moving_scale.ipynb
            - internals/inference/degrees_of_freedom.ipynb
            - internals/inference/bootstrap.ipynb
            - internals/inference/leverage.ipynb
            - internals/inference/corrections.ipynb
            - internals/inference/intervals.ipynb
            - internals/inference/caveats.ipynb
            - internals/inference/bands.ipynb
            - internals/inference/equal_terms.ipynb
            - internals/inference/number_of_components.ipynb
            - internals/inference/renumbering.ipynb
            - internals/inference/classification.ipynb
            - internals/inference/first_fit.ipynb
            - internals/inference/derived.ipynb
            - internals/inference/outcomes.ipynb
            - internals/inference/predictors.ipynb
            - internals/inference/marginal_effects.ipynb
            - internals/inference/profiles.ipynb
            - internals/inference/trajectories.ipynb
            - internals/inference/zero_part.ipynb
        - section: Display
          contents:
            - internals/display/tables.ipynb
            - internals/display/rendering.ipynb
            - internals/display/summary.ipynb
            - internals/display/comparison.ipynb
            - internals/display/journal_table.ipynb
            - internals/display/text_table.ipynb
            - internals/display/plots.ipynb
            - internals/display/marks.ipynb
            - internals/display/views.ipynb
            - internals/display/line_plots.ipynb
            - internals/display/trajectory_plot.ipynb
            - internals/display/row_plots.ipynb
            - internals/display/fit_plot.ipynb
            - internals/display/choice_plots.ipynb
            - internals/display/outcome_plot.ipynb
            - internals/display/entries.ipynb
        - section: The package
          contents:
            - api/index.ipynb
            - api/estimator.ipynb
            - api/from_formula.ipynb
            - api/precompiling.ipynb
            - api/datasets.ipynb
            - api/simulation.ipynb
            - api/older_names.ipynb
