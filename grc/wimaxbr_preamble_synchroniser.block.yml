id: wimaxbr_preamble_synchroniser
label: Preamble Synchroniser
category: '[WiMAX BR]/Subscriber'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: '2.3e9'
- id: shared_reference
  label: Shared reference
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: preamble
  domain: stream
  dtype: complex
  vlen: ${ profile.fft_size }
- label: control
  domain: stream
  dtype: complex
  vlen: ${ (profile.downlink_symbols - 1) * profile.fft_size }
  optional: true

asserts:
- ${ 5e7 <= carrier_hz <= 7e9 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.preamble_synchroniser(
        profile=${profile},
        carrier_hz=${carrier_hz},
        shared_reference=${shared_reference},
    )

documentation: |-
  Finds the cell, and tracks its carrier and clock. The carrier must be the radio's true tuning,
  as the clock's drift is derived from it. Set Shared reference if both radios are locked to one
  source.

  Once a frame it gives the preamble's spectrum, and the control symbols of the frame before. Both
  are zero while nothing is heard.

file_format: 1
