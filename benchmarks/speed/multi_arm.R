# The trial of ../scenarios/multi_arm.yaml in rpact.
suppressMessages(library(rpact))
design <- getDesignInverseNormal(typeOfDesign = "asOF", alpha = 0.025, sided = 1, kMax = 3)
simulate <- function(n) {
  getSimulationMultiArmMeans(
    design,
    activeArms = 3, typeOfShape = "userDefined", effectMatrix = matrix(c(0, 0.2, 0.4), 1),
    stDev = 1, plannedSubjects = c(50, 100, 150),
    # Every arm goes on while its z is above 0, until all that are left have been rejected.
    typeOfSelection = "all", effectMeasure = "testStatistic", threshold = 0,
    successCriterion = "all",
    # Dunnett's, the default, takes rpact over twice as long. Bonferroni's can give a stage a p of 1,
    # which stops the whole trial.
    intersectionTest = "Sidak",
    maxNumberOfIterations = n, seed = 1
  )
}
