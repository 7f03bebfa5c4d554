id: wimaxbr_score_view
label: Score View
category: '[WiMAX BR]/Displays'
flags: [python, need_qt_gui]

parameters:
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- label: figures
  domain: stream
  dtype: float
  vlen: ${ 3 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.score_view()
    ${gui_hint() % ("self.%s.widget" % id)}

documentation: |-
  Shows a Scorer's running figures: missed codes, false codes and access delay, each as a number and
  over the last 400 frames.

file_format: 1
