// The rail alone, in a window of its own.
import "../shared/double_click.js";
import "./status.js";
import "./rail.js";
import "./forms.js";
import "./shortcuts.js";
import { connect } from "./socket.js";

connect();
