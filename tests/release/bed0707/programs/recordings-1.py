from wimaxbr.io import open_recording

with open_recording("capture.dat", sample_format="ci16", rate_hz=6.25e6) as recording:
    for start_sample, samples in recording.chunks():  # complex64 at the profile's rate
        ...  # A jump in start_sample is a gap.
