function mpc = state_1_3
% ring
% branch 3
% A power flow of this case gives that state.
mpc.version = '2';
mpc.baseMVA = 100;

%% number type pd qd gs bs area vm va base_kv zone vmax vmin
mpc.bus = [
	1	3	0	0	0	0	1	1.1000000001081103	0	110	1	1.1	0.9;
	2	2	20	5	0	0	1	1.097149840911293	-2.855418031625264	110	1	1.1	0.9;
	3	1	78.6953739659426	17.487860881320575	0	10.000000009931737	1	1.0821619689786712	-6.627902824017996	110	1	1.1	0.9;
];

%% bus pg qg qmax qmin vg mbase status pmax pmin pc1 pc2 qc1min qc1max qc2min qc2max ramp_agc ramp_10 ramp_30 ramp_q apf
mpc.gen = [
	1	59.98447442818532	-1.3648546908733197	100	-100	1.1000000001081103	100	1	200	0	0	0	0	0	0	0	0	0	0	0	0;
	2	39.540097458065496	20.43394949260739	50	-50	1.097149840911293	100	1	80	0	0	0	0	0	0	0	0	0	0	0	0;
];

%% from_bus to_bus r x b rate_a rate_b rate_c ratio shift status angmin angmax
mpc.branch = [
	1	2	0.01	0.1	0	60	0	0	0	0	1	-360	360;
	2	3	0.01	0.1	0	80	0	0	0	0	1	-360	360;
	1	3	0.01	0.1	0	100	0	0	0	0	0	-360	360;
];

%% model startup shutdown n coefficients or points
mpc.gencost = [
	2	0	0	3	0.01	10	0;
	2	0	0	3	0.01	20	0;
];
