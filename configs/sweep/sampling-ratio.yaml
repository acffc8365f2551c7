key: sampling_ratio
values: ${scenario.sampling_ratios}
