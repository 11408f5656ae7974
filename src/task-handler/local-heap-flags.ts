import { setFlagsFromString } from 'node:v8';

// The heap has its size by now. While V8's flags differ from their defaults it refuses the compiled code that Node
// ships for its own modules, and compiling those again makes a container's start half as long again.
setFlagsFromString('--max-old-space-size=0 --max-semi-space-size=0');
