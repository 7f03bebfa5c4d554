id: wimaxbr_receiver_view
label: Receiver View
category: '[WiMAX BR]/Displays'
flags: [python, need_qt_gui]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex
- label: gains
  domain: stream
  dtype: complex
  vlen: ${ profile.br_code_count }
- id: scores
  domain: message
  optional: true

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.receiver_view(profile=${profile})
    ${gui_hint() % ("self.%s.widget" % id)}

documentation: |-
  Shows the received spectrum, a waterfall of the detected codes over frames, and their gains in
  the complex plane. With a Scorer's scores, it marks the missed and the false codes.

file_format: 1
