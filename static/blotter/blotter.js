// The server draws the panels. These modules keep them fresh, and send the forms to the API.
import "../shared/double_click.js";
import "./panels.js";
import "./dialog.js";
import "./ticket.js";
import "./forms.js";
import "./socket.js";
import "./book.js";
import "./depth.js";
import "./tabs.js";
import "./shortcuts.js";
import "../shared/upload.js";
import "../demo/demo.js";
