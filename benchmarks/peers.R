# Times one job in flexmix or mixtools and prints "seconds log-likelihood iterations MiB".
# Called by run.py as: Rscript peers.R PACKAGE FILE ROWS COLUMNS G STARTS TOLERANCE MAX_ITER
#                                      FEATURE REPEATS
# FILE holds the columns y, x1, x2, ..., w, id as doubles. TOLERANCE is relative for
# flexmix and absolute for mixtools. With the feature "test", STARTS are the replicates of
# flexmix's LR_test, which is timed for each number of components up to G.
args <- commandArgs(trailingOnly = TRUE)
package <- args[1]
number <- function(k) as.numeric(args[k])
suppressMessages(library(package, character.only = TRUE))

memory <- function(field) {
  if (!file.exists("/proc/self/status")) return(NaN)
  line <- grep(field, readLines("/proc/self/status"), value = TRUE)
  as.numeric(gsub("[^0-9]", "", line)) / 1024
}
before <- memory("VmRSS")

rows <- number(3)
source <- file(args[2], "rb")
predictors <- paste0("x", seq_len(number(4) - 3))
data <- as.data.frame(sapply(c("y", predictors, "w", "id"),
                             function(name) readBin(source, "double", rows), simplify = FALSE))
close(source)
if (args[9] == "choice") suppressMessages(library(survival))
data$id <- as.integer(data$id)
feature <- args[9]
response <- if (feature == "binomial") "cbind(y, w - y)" else "y"
model <- paste(response, "~", paste(predictors, collapse = " + "),
               if (feature %in% c("groups", "random", "choice")) "| id")
components <- function() switch(feature,
  random = FLXMRlmm(random = ~ 1, varFix = c(Random = TRUE, Residual = FALSE)),
  poisson = , binomial = FLXMRglm(family = feature),
  choice = FLXMRcondlogit(strata = ~ w),
  gamma = FLXMRglm(family = "Gamma"),
  FLXMRglm())

if (feature == "test") {
  set.seed(0)
  tested <- lapply(seq_len(number(5)), function(k) flexmix(y ~ x1, data, k = k))
  time <- system.time(capture.output(for (fit in tested) LR_test(fit, R = number(6))))
  cat(time[["elapsed"]], "NaN NaN NaN\n")
  quit()
}

# One random start. minprior = 0 keeps all G components, as the other fits do.
one_start <- function(data, max_iter) {
  if (package == "mixtools") {
    capture.output(fit <- regmixEM(data$y, as.matrix(data[predictors]), k = number(5),
                                   epsilon = number(7), maxit = max_iter))
    return(c(fit$loglik, length(fit$all.loglik) - 1))
  }
  fit <- flexmix(as.formula(model), data, k = number(5), model = components(),
                 concomitant = if (feature == "concomitant") FLXPmultinom(~ w),
                 control = list(tolerance = number(7), iter.max = max_iter, minprior = 0))
  c(fit@logLik, fit@iter)
}
attempt <- function(...) tryCatch(one_start(...), error = function(e) c(-Inf, 0))

set.seed(0)
invisible(attempt(head(data, 500), 5))  # warm up
seconds <- Inf
for (repeated in seq_len(number(10))) {
  set.seed(0)
  time <- system.time(fits <- replicate(number(6), attempt(data, number(8))))
  seconds <- min(seconds, time[["elapsed"]])
}
cat(sprintf("%.6f", c(seconds, max(fits[1, ]), sum(fits[2, ]), memory("VmHWM") - before)), "\n")
