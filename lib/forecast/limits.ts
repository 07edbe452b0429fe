/** Past these, a forecaster is refused. */
export const MAX_HORIZON = 10_000;
export const MAX_HORIZONS = 200;
