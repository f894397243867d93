function chgtab = likely
define_constants;
chgtab = [
  1 0.5 CT_TBRCH 1 BR_STATUS CT_REP 0;
  2 0.25 CT_TBRCH 3 BR_STATUS CT_REP 0;
];
