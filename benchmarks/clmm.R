# Times ordinal's cumulative logit model with a random intercept, and prints
# "processor-seconds log-likelihood", or nothing if that package is missing.
# Called by run.py as: Rscript clmm.R FILE ROWS POINTS, where FILE holds the columns y, t, w, id.
args <- commandArgs(trailingOnly = TRUE)
if (!requireNamespace("ordinal", quietly = TRUE)) quit()

source <- file(args[1], "rb")
read <- function(name) readBin(source, "double", as.numeric(args[2]))
data <- as.data.frame(sapply(c("y", "t", "w", "id"), read, simplify = FALSE))
close(source)
data <- transform(data, y = factor(y), id = factor(id))

fit_to <- function(rows) ordinal::clmm(y ~ t + (1 | id), data = rows, nAGQ = as.numeric(args[3]))
invisible(fit_to(head(data, 300)))  # warm up
time <- system.time(fit <- fit_to(data))
cat(sprintf("%.6f", c(time[["user.self"]] + time[["sys.self"]], logLik(fit))), "\n")
