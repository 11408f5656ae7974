export * from '../../shipping/inspector.js';
