# Times one job in flexmix or mixtools and prints "seconds log-likelihood iterations MiB".
# Called by run.py as: Rscript peers.R PACKAGE FILE ROWS COLUMNS G STARTS TOLERANCE MAX_ITER
#                                      FEATURE REPEATS
# FILE holds the columns y, x1, x2, ..., w, id as doubles. TOLERANCE is relative for
# flexmix and absolute for mixtools.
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
data$id <- as.integer(data$id)
model <- paste("y ~", paste(predictors, collapse = " + "), if (args[9] == "groups") "| id")

# One random start. minprior = 0 keeps all G components, as the other fits do.
one_start <- function(data, max_iter) {
  if (package == "mixtools") {
    capture.output(fit <- regmixEM(data$y, as.matrix(data[predictors]), k = number(5),
                                   epsilon = number(7), maxit = max_iter))
    return(c(fit$loglik, length(fit$all.loglik) - 1))
  }
  fit <- flexmix(as.formula(model), data, k = number(5),
                 concomitant = if (args[9] == "concomitant") FLXPmultinom(~ w),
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
