// Forecasts a shop's hourly visitors from its past and the weather, an hour and a day ahead.
import { Forecaster } from 'tracegrad';

const forecaster = new Forecaster({ target: 'visitors', time: 'time', horizons: [1, 24] });

let weather = 'dry';
let forecasts = [];
for (let hour = 0; hour < 24 * 90; hour++) {
  const time = new Date(Date.UTC(2024, 0, 1, hour));
  const usual = 100 + 80 * Math.sin((2 * Math.PI * (hour - 8)) / 24);
  const visitors = Math.round(usual * (weather === 'rain' ? 0.6 : 1) + 10 * Math.random());
  if (Math.random() < 0.1) weather = weather === 'dry' ? 'rain' : 'dry';
  forecasts = forecaster.step({ time, visitors, weather });
}

console.table(forecasts);
console.table(forecaster.scores().map(({ horizon, mae, baselines }) => ({ horizon, mae, ...baselines })));
forecaster.dispose();
