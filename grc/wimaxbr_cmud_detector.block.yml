id: wimaxbr_cmud_detector
label: CMUD Detector
category: '[WiMAX BR]/Detectors'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: 'wimaxbr.canvas_profile(vars())'
- id: phase
  label: Phase
  dtype: string
  default: 'free'
  options: ['free', 'locked']
  option_labels: ['Free', 'Locked']
- id: decoder
  label: Decoder
  dtype: string
  default: 'd2'
  options: ['d2', 'd1', 'mf']
  option_labels: ['Decoder-II', 'Decoder-I', 'Matched filter']
- id: sigma_e
  label: Estimate error (rms)
  dtype: real
  default: '0.1'
  hide: part
- id: sigma_eta
  label: Channel change (rms)
  dtype: real
  default: '0.1'
  hide: part
- id: sigma_noise
  label: Noise (rms)
  dtype: real
  default: '0.2'
  hide: part

inputs:
- label: chips
  domain: stream
  dtype: complex
  vlen: ${ 144 }

outputs:
- label: gains
  domain: stream
  dtype: complex
  vlen: ${ profile.br_code_count }
  optional: true
- id: detections
  domain: message
  optional: true

asserts:
- ${ 0 <= sigma_e <= 10 }
- ${ 0 <= sigma_eta <= 10 }
- ${ 0 <= sigma_noise <= 1000 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.cmud_detector(
        profile=${profile},
        phase=${phase},
        decoder=${decoder},
        sigma_e=${sigma_e},
        sigma_eta=${sigma_eta},
        sigma_noise=${sigma_noise},
    )

documentation: |-
  The paper's correlation detector. The hints are relative to one code's amplitude.

  Input: the 144 request carriers of one symbol, at any level. The block learns the level, and a
  delay of up to 4 samples that all codes share.

  gains: each code's complex gain, or 0 if it was not detected. detections: a dictionary for each
  frame, with frame, codes, confidence, gain and valid.

  Phase: Free suits independent radios. Locked needs a shared reference.

file_format: 1
