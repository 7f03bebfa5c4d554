id: wimaxbr_recording_source
label: Recording Source
category: '[WiMAX BR]/Recordings'
flags: [python, throttle]

parameters:
- id: path
  label: File
  dtype: file_open
  default: 'cell.sigmf-meta'
- id: profile
  label: 'Profile (None: from the file)'
  dtype: raw
  default: 'None'
  hide: part
- id: sample_format
  label: 'Format (None: from the file)'
  dtype: raw
  default: 'None'
  hide: part
- id: rate_hz
  label: 'Rate (Hz; None: from the file)'
  dtype: raw
  default: 'None'
  hide: part

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import wimaxbr
  make: |-
    wimaxbr.recording_source(
        path=${path},
        profile=${profile},
        sample_format=${sample_format},
        rate_hz=${rate_hz},
    )

documentation: |-
  Streams a SigMF, WAV or raw recording at the profile's sample rate. Follow it with an OFDM
  Demodulator that finds the frames by their preamble.

  A raw file needs its format, such as 'ci16', and its rate.

file_format: 1
