import { render } from "preact";
import "uplot/dist/uPlot.min.css";
import { App } from "./parts/app.js";
import "./styles/base.css";
import "./styles/bars.css";
import "./styles/chart.css";
import "./styles/log.css";
import "./styles/panels.css";

render(<App />, document.body);
