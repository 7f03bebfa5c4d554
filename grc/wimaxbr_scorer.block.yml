id: wimaxbr_scorer
label: Scorer
category: '[WiMAX BR]/Simulation'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: verbose
  label: Print the summary
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']

inputs:
- label: gains
  domain: stream
  dtype: complex
  vlen: ${ profile.br_code_count }
- id: truth
  domain: message

outputs:
- label: figures
  domain: stream
  dtype: float
  vlen: ${ 3 }
  optional: true
- id: scores
  domain: message
  optional: true

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.scorer(profile=${profile}, verbose=${verbose})

documentation: |-
  Counts missed and false codes. Connect a detector's gains, and the truth of every subscriber and
  crowd.

  figures: percent missed, false codes a frame and access delay in ms, over about ten frames. The
  delay is 0 while nothing is granted.
  scores: a dictionary for each scored frame. The summary is one line of JSON at the end.

file_format: 1
