# Where today's code may derive something else from the records beside this file. Anything else fails a test.
# Wording, and keys that results.json has gained, need no entry.
#
#   - records: [steady-state, angle-modifier]    # the archives' names
#     message: "tests.*.values.*.u95 is stored as *"    # a message of `heliotest verify`; only * is special
#     reason: u95 now includes what the method leaves out.
- records: [quasi-dynamic, unglazed, air-dynamic, field, power-check, time-constant, collecting, cooling]
  message: "*tests.*.values.*.u95 is stored as *"
  reason: u95 now includes what the method leaves out.
- records: [steady-state, angle-modifier]
  message: "tests.*.u95 is stored as *"
  reason: u95 now includes what the method leaves out.
- records: [quasi-dynamic]
  message: "tests.quasi-dynamic.*dynamic_fit.* is stored as *"
  reason: The cross-check is now made with the all-weather test's model, which has five cells along the flow.
