# Fits grid_likelihood.cpp to sites.csv and nodes.csv in the working folder, starting from kriging's estimates.
# Prints the CPU seconds of the fit and its standard errors, without compiling; then the log-likelihood.
library(TMB)
given <- as.numeric(commandArgs(trailingOnly = TRUE))
sites <- read.csv("sites.csv")
nodes <- read.csv("nodes.csv")
compile("grid_likelihood.cpp", flags = "-O2")
dyn.load(dynlib("grid_likelihood"))

time <- system.time({
  model <- MakeADFun(
    data = list(y = sites$y, cell = sites$cell, distance = as.matrix(dist(nodes)), cell_area = given[1]),
    parameters = list(
      mu = given[2], log_tau2 = log(given[3]), log_sigma2 = log(given[4]), log_phi = log(given[5]),
      beta = -1, S = numeric(nrow(nodes))
    ),
    random = "S", DLL = "grid_likelihood", silent = TRUE
  )
  best <- nlminb(model$par, model$fn, model$gr)
  errors <- sdreport(model, getReportCovariance = FALSE, skip.delta.method = TRUE)
})
cat("\nBLAS:", extSoftVersion()[["BLAS"]], "\n")
cat(time[["user.self"]] + time[["sys.self"]], -best$objective, "\n")
