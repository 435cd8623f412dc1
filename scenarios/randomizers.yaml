# Nine ways to randomize the same patients.
#
# Look at the last table: better balance usually costs predictability. Methods that work with
# categories see age and blood pressure only as high or low; the last two see the numbers.
format: 1
name: Randomizers side by side
replicates: 300

arms:
  control: {}
  treated: {effect: 0.5}

population:
  covariates:
    age: {type: normal, mean: 60, sd: 10}
    pressure: {type: normal, mean: 140, sd: 15}
    female: {type: bernoulli, p: 0.5}
    smoker: {type: bernoulli, p: 0.25}
  correlations: [{between: [age, pressure], r: 0.3}]

accrual: {rate: 4/week, max_patients: 150}

outcome:
  type: continuous
  sd: 1
  coefficients: {age: 0.05, pressure: 0.03, smoker: 0.6}

what_if:
  randomizer:
    complete: {type: complete}
    big stick: {type: big_stick, max_imbalance: 3}
    biased coin: {type: biased_coin}
    stratified blocks:
      type: blocks
      strata: &factors
        - female
        - smoker
        - {covariate: age, cuts: [60]}
        - {covariate: pressure, cuts: [140]}
    urn: {type: urn, factors: *factors}
    minimization: {type: minimization, factors: *factors, p: 0.8}
    Begg-Iglewicz: {type: begg_iglewicz, factors: *factors}
    Atkinson: {type: atkinson, covariates: &numbers [age, pressure, female, smoker]}
    pairwise: {type: pairwise, covariates: *numbers}
