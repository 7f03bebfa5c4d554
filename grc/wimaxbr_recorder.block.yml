id: wimaxbr_recorder
label: Recorder
category: '[WiMAX BR]/Recordings'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: 'cell'
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: '2.3e9'

inputs:
- label: in
  domain: stream
  dtype: complex

asserts:
- ${ len(path) > 0 }
- ${ carrier_hz > 0 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.recorder(
        path=${path},
        profile=${profile},
        carrier_hz=${carrier_hz},
    )

documentation: |-
  Writes a base station's received samples as SigMF, with the profile and the frame timing.

file_format: 1
