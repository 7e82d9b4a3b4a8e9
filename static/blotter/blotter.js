// One socket fills the store with rows. These modules draw them, and send the forms to the API.
import "../shared/double_click.js";
import "./layout.js";
import "./status.js";
import "./rail.js";
import "./ticket.js";
import "./forms.js";
import "./indications.js";
import "./activity.js";
import "./depth.js";
import "./cross.js";
import "./day.js";
import "./tabs.js";
import "./shortcuts.js";
import "../shared/upload.js";
import "../demo/demo.js";
import { connect } from "./socket.js";

connect();
