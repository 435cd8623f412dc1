# The trial of ../scenarios/survival.yaml in rpact.
suppressMessages(library(rpact))
design <- getDesignGroupSequential(
  typeOfDesign = "asOF", alpha = 0.025, sided = 1, informationRates = c(0.5, 0.75, 1)
)
simulate <- function(n) {
  getSimulationSurvival(
    design,
    median2 = 12, hazardRatio = 0.7, directionUpper = FALSE,
    accrualTime = 0, accrualIntensity = 25, maxNumberOfSubjects = 500,
    dropoutRate1 = 0.05, dropoutRate2 = 0.05, dropoutTime = 12,
    plannedEvents = c(160, 240, 320), maxNumberOfIterations = n, seed = 1
  )
}
