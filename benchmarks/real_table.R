# Writes one table as CSV, and prints the classes that stepFlexmix finds if it has no groups.
# Called by real_tables.py as: Rscript real_table.R FILE TABLE TRUTH FORMULA GROUPS FAMILY
args <- commandArgs(trailingOnly = TRUE)
aer <- function(name) get(data(list = name, package = "AER", envir = environment()))

table <- as.data.frame(eval(parse(text = args[2])))
table$truth <- eval(parse(text = args[3]), table)
names(table) <- gsub(".", "_", names(table), fixed = TRUE)
model <- as.formula(args[4])
groups <- args[5][nzchar(args[5])]
table <- droplevels(na.omit(table[c(all.vars(model), groups, "truth")]))
write.csv(table, args[1], row.names = FALSE)

if (!length(groups)) {
  suppressMessages(library(flexmix))
  set.seed(0)
  fits <- stepFlexmix(model, table, k = 1:5, nrep = 3, verbose = FALSE,
                      model = FLXMRglm(family = args[6]))
  cat(clusters(getModel(fits, "BIC")), "\n")
}
