# A flat plate as its Solar Keymark data sheet gives it (CENER report 30.4062.0).
specimen:
  name: Rated flat plate
  area: 2.02 m2
  rated:
    eta0_b: 0.739
    kd: 0.91
    a1: 3.51
    a2: 0.017
    a5: 10620
    iam: {10: 1, 20: 0.99, 30: 0.98, 40: 0.97, 50: 0.94, 60: 0.90, 70: 0.80, 80: 0.50, 90: 0}
