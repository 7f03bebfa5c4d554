id: wimaxbr_channel_view
label: Channel View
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
- label: cfr
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }
- label: weights
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.channel_view(profile=${profile})
    ${gui_hint() % ("self.%s.widget" % id)}

documentation: |-
  Shows a station's channel on the request carriers, as estimated and after pre-equalisation.

file_format: 1
